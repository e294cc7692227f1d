// The matrices of a batch of patches: their cells' Schur complements, and their facets' terms.
#pragma once

#include "runtime/preconditioners/patches/schedule.h"

typedef struct Assembler Assembler;

Assembler *assembler_create(Pool *pool, const PatchPlan *plan, Diagonals diagonals);

// Those of a run's first batch, whose DOFs are `dofs`. An idle lane repeats the first. The matrix
// is stored as layout.h says, with a last axis of lanes.
void assemble_patches(Assembler *assembler, ScheduledRun run, const Signed *dofs, double *matrix);
