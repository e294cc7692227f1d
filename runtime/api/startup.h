// Starting MPI, PETSc and SLEPc, and the guard that every call of the library runs under.
#pragma once

#include "runtime/include/riesz.h"
#include "runtime/parallel/team.h"

// Runs the work in the C locale and with PETSc's errors kept quiet, and records a failure for
// riesz_error(). Without a team, the verdict is this rank's alone.
riesz_status guarded(Team *team, void (*work)(void *), void *context);

void record_error(const char *message);
