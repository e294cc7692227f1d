// Which patches can be pruned; centres.h says what that means.
#pragma once

#include "runtime/preconditioners/patches/centres.h"

// Prunes each patch in which the mass dominates nowhere. Where it does, a function's pruned part
// can have far more energy than the function, so the split is not stable; see equation (9) of
// docs/method.md.
void prune_patches(Pool *pool, const Space *space, Diagonals diagonals, const PatchList *list);

// Of the whole mesh's cells.
double share_dominated_by_mass(Pool *pool, const Space *space, Diagonals diagonals);
