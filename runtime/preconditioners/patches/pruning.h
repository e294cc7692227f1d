// Which patches can be gauged; centres.h says what that means.
#pragma once

#include "runtime/preconditioners/patches/centres.h"

// Gauges each patch in which the mass dominates nowhere. Where it does, a function's gauged part
// can have far more energy than the function, so the split is not stable.
void gauge_patches(Pool *pool, const Space *space, Diagonals diagonals, const PatchList *list);

// Of the whole mesh's cells.
double share_dominated_by_mass(Pool *pool, const Space *space, Diagonals diagonals);
