// The factors of the interior blocks in equation (6) of docs/method.md, for this rank's cells, a
// batch at a time. Batches of like cells share theirs.
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"

// Rounding a factor gives any function an energy of about 1e-15 times what the stiffest one of its
// size has. With this ratio between the two at most, that stays under a thousandth of its own.
#define MOST_SINGLE_RATIO 1e12

// On thin cells, rounding of the residual along the stiff direction would leak into the soft ones.
// This is the square of an aspect at which that does not yet show.
#define MOST_SINGLE_ANISOTROPY 1e4

typedef struct {
  CellFactors all;
  long weights, extension, inverse; // numbers for each cell
  long lane_bytes;                  // of one number of each lane
  int *of_batch, count;             // which of the factors a batch has, and how many there are
} FactorStore;

FactorStore factor_cells(Pool *pool, const Space *space, const CellRows *rows, Diagonals diagonals,
                         bool keeps_weights, bool is_single);

// Whether the factors can be stored in single precision at no cost in iterations.
bool suits_single_precision(const Space *space, Diagonals diagonals);

CellFactors batch_factors(const FactorStore *store, int batch);

// What `count` numbers for each cell take.
static inline double stored_bytes(const FactorStore *store, long count) {
  return (double)(count * store->lane_bytes) * store->count;
}
