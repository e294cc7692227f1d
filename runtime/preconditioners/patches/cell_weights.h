// The weights of each cell's Schur complement, for assembling patches. A cell lies in up to twelve
// stars, each with its own frame, and a change of frame only permutes its weights and their signs.
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"
#include "runtime/preconditioners/patches/classify.h"

typedef struct CellWeights CellWeights;

CellWeights *cell_weights_create(Pool *pool, const Space *space, const CellRows *shape,
                                 Diagonals diagonals);

// [weight][lane], valid until the next call.
const double *cell_weights_load(CellWeights *weights, const PatchCell *cells);
