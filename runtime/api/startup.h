// Starting MPI and PETSc, and the guard that every call of the library runs under.
#pragma once

#include "runtime/include/riesz.h"
#include "runtime/parallel/team.h"

// Runs the work in the C locale and with PETSc's errors kept quiet, and records a failure for
// riesz_error(). Without a team, the verdict is this rank's alone.
riesz_status guarded(Team *team, void (*work)(void *), void *context);

// Starts what is not yet running, for a call that all ranks of `comm` make.
riesz_status start_on(MPI_Comm comm);

void record_error(const char *message);
