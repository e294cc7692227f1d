// The factors of this rank's cells, a batch at a time. Batches of like cells share theirs.
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"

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
