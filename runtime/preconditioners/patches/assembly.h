// The matrices of a batch of patches: their cells' Schur complements, and their facets' terms.
#pragma once

#include "runtime/preconditioners/patches/plan.h"

typedef struct Assembler Assembler;

Assembler *assembler_create(Pool *pool, const PatchPlan *plan, Diagonals diagonals);

// `patches` has one for each lane, and `dofs` their places in a local array. An idle lane repeats
// the first. The matrix is stored as layout.h says, with a last axis of lanes.
void assemble_patches(Assembler *assembler, const ShapePlan *shape, const int *patches,
                      const Signed *dofs, double *matrix);
