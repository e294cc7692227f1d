#include "runtime/preconditioners/coarse/tiled_factor.h"

#include "compiler/support/digest.h"

#include <math.h>

// A smaller factor stays in the cache, and gains nothing from single precision.
enum { LEAST_SINGLE_ENTRIES = 1 << 18 };

// If A has a unit diagonal, rounding L to a relative e changes energies by about
// e sqrt(trace A^-1): here some thousandths. Each probe gives an estimate of the trace.
#define GREATEST_SINGLE_TRACE 1e10
enum { TRACE_PROBES = 2 };

struct TiledFactor {
  const TileOps *ops;
  int size;
  TiledTriangle l;
  int *order;    // by row of L: its unknown
  double *scale; // by row: gives the matrix a unit diagonal, and so keeps L in a float's range
  double *x;     // by row, and then the spare one
};

void tiled_factor_solve(const TiledFactor *f, const double *r, double *x) {
  for (int i = 0; i < f->size; i++) f->x[i] = f->scale[i] * r[f->order[i]];
  f->x[f->size] = 0;
  f->ops->forward(&f->l, f->x);
  f->ops->backward(&f->l, f->x);
  for (int i = 0; i < f->size; i++) x[f->order[i]] = f->scale[i] * f->x[i];
}

static int tiles_for(int count) { return (count + TILE_SIDE - 1) / TILE_SIDE; }

typedef struct {
  int columns, rows;
  int padding; // after its own rows
} Extent;

static Extent extent_of(const Supernodes *nodes, int node) {
  const int columns = (int)(nodes->first_column[node + 1] - nodes->first_column[node]);
  return (Extent){columns, (int)(nodes->row_start[node + 1] - nodes->row_start[node]),
                  tiles_for(columns) * TILE_SIDE - columns};
}

static int padded_row(Extent extent, int row) {
  return row < extent.columns ? row : row + extent.padding;
}

static TileBlock block_create(Pool *pool, const Supernodes *nodes, int node) {
  const Extent extent = extent_of(nodes, node);
  TileBlock block = {tiles_for(extent.columns), tiles_for(extent.rows + extent.padding), NULL};
  block.unknowns = NEW_ARRAY(pool, int, block.height *TILE_SIDE);
  for (int i = 0; i < block.height * TILE_SIDE; i++) block.unknowns[i] = nodes->size;
  for (int i = 0; i < extent.rows; i++)
    block.unknowns[padded_row(extent, i)] = (int)nodes->rows[nodes->row_start[node] + i];
  return block;
}

// Of the first `columns` columns of tiles.
static long block_entries(TileBlock block, long columns) {
  return TILE_ENTRIES * (columns * block.height - columns * (columns - 1) / 2);
}

static void copy_block(TiledFactor *f, const Supernodes *nodes, int node, long start) {
  const Extent extent = extent_of(nodes, node);
  const TileBlock block = f->l.blocks[node];
  const double *column = nodes->entries + nodes->entry_start[node];
  for (int j = 0; j < extent.columns; j++, column += extent.rows) {
    const long top = start + block_entries(block, j / TILE_SIDE) - j / TILE_SIDE * TILE_ENTRIES +
                     j % TILE_SIDE * TILE_SIDE;
    for (int i = j; i < extent.rows; i++) {
      const int row = padded_row(extent, i);
      const long at = top + (long)(row / TILE_SIDE) * TILE_ENTRIES + row % TILE_SIDE;
      const double scaled = f->scale[block.unknowns[row]] * column[i],
                   entry = i == j ? 1 / scaled : scaled;
      if (f->l.is_single) ((float *)f->l.entries)[at] = (float)entry;
      else ((double *)f->l.entries)[at] = entry;
    }
  }
}

static void copy_entries(Pool *pool, TiledFactor *f, const Supernodes *nodes, bool is_single) {
  f->l.is_single = is_single;
  f->l.entries =
      pool_allocate(pool, (size_t)f->l.entry_count, is_single ? sizeof(float) : sizeof(double));
  long start = 0;
  for (int node = 0; node < nodes->count; node++) {
    copy_block(f, nodes, node, start);
    start += block_entries(f->l.blocks[node], f->l.blocks[node].width);
  }
}

// The mean of |L^-1 z|^2 over random z of unit variance.
static double estimate_inverse_trace(const TiledFactor *f) {
  double sum = 0;
  for (uint64_t probe = 0; probe < TRACE_PROBES; probe++) {
    for (int i = 0; i < f->size; i++)
      f->x[i] = sqrt(3) * hash_uniform(hash_mix(hash_mix(0, probe), (uint64_t)i));
    f->ops->forward(&f->l, f->x);
    for (int i = 0; i < f->size; i++) sum += f->x[i] * f->x[i];
  }
  return sum / TRACE_PROBES;
}

TiledFactor *tiled_factor_create(Pool *pool, const TileOps *ops, const Supernodes *nodes,
                                 const double *diagonal) {
  TiledFactor *f = NEW(pool, TiledFactor);
  *f = (TiledFactor){.ops = ops,
                     .size = nodes->size,
                     .l = {.block_count = nodes->count,
                           .blocks = NEW_ARRAY(pool, TileBlock, nodes->count),
                           .gathered = NEW_ARRAY(pool, double, nodes->size + 2 * TILE_SIDE)},
                     .order = NEW_ARRAY(pool, int, nodes->size),
                     .scale = NEW_ARRAY(pool, double, nodes->size),
                     .x = NEW_ARRAY(pool, double, nodes->size + 1)};
  for (int i = 0; i < f->size; i++) {
    f->order[i] = (int)nodes->order[i];
    f->scale[i] = 1 / sqrt(diagonal[f->order[i]]);
  }
  for (int node = 0; node < nodes->count; node++) {
    f->l.blocks[node] = block_create(pool, nodes, node);
    f->l.entry_count += block_entries(f->l.blocks[node], f->l.blocks[node].width);
  }
  if (f->l.entry_count >= LEAST_SINGLE_ENTRIES) {
    Pool *trial = pool_create(pool);
    copy_entries(trial, f, nodes, true);
    if (estimate_inverse_trace(f) <= GREATEST_SINGLE_TRACE) return f;
    pool_destroy(trial);
  }
  copy_entries(pool, f, nodes, false);
  return f;
}
