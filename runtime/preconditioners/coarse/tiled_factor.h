// A sparse Cholesky factor L, laid out for solves, whose pace the memory sets. It is one stream of
// small dense tiles, which L^-1 reads forwards and L^-T backwards.
#pragma once

#include "compiler/support/pool.h"
#include "runtime/simd/tiles.h"

#include <stdint.h>

// A supernode is a run of columns with one pattern below the diagonal. Its rows begin with its own,
// and its entries are a dense block, column by column.
typedef struct {
  int size, count;
  const int64_t *first_column, *row_start, *entry_start; // by supernode, and one more
  const int64_t *rows, *order;                           // row i of L is unknown order[i]
  double *entries;
} Supernodes;

typedef struct TiledFactor TiledFactor;

// Takes over the factor of a matrix with the given diagonal, and spoils the entries of `nodes`.
TiledFactor *tiled_factor_create(Pool *pool, const TileOps *ops, const Supernodes *nodes,
                                 const double *diagonal, bool is_single);

// x = (L L^T)^-1 r, in double precision.
void tiled_factor_solve(const TiledFactor *factor, const double *r, double *x);
