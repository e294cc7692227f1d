#include "runtime/preconditioners/coarse/tiled_factor.h"

#include <math.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20 };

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

// The pages that have been copied go back to the system, so that two whole factors never coexist.
static void move_entries(TiledFactor *f, const Supernodes *nodes) {
  char *kept = (char *)nodes->entries + (-(uintptr_t)nodes->entries & (HUGE_PAGE - 1));
  long start = 0;
  for (int node = 0; node < nodes->count; node++) {
    copy_block(f, nodes, node, start);
    start += block_entries(f->l.blocks[node], f->l.blocks[node].width);
    for (; (char *)(nodes->entries + nodes->entry_start[node + 1]) - kept >= HUGE_PAGE;
         kept += HUGE_PAGE)
      madvise(kept, HUGE_PAGE, MADV_DONTNEED);
  }
}

TiledFactor *tiled_factor_create(Pool *pool, const TileOps *ops, const Supernodes *nodes,
                                 const double *diagonal, bool is_single) {
  TiledFactor *f = NEW(pool, TiledFactor);
  *f = (TiledFactor){.ops = ops,
                     .size = nodes->size,
                     .l = {.block_count = nodes->count,
                           .blocks = NEW_ARRAY(pool, TileBlock, nodes->count),
                           .is_single = is_single,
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
  f->l.entries =
      pool_allocate(pool, (size_t)f->l.entry_count, is_single ? sizeof(float) : sizeof(double));
  move_entries(f, nodes);
  return f;
}
