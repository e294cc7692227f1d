// No vector is wider than a tile.
#if RZ_LANES > 4
#undef RZ_LANES
#define RZ_LANES 4
#endif

#include "runtime/simd/tiles.h"

#include "runtime/simd/variant.h"

enum { FETCH_AHEAD = 32 * TILE_ENTRIES, CACHE_LINE = 64 };

// A place among the entries. With a constant `is_single`, each precision gets its own code.
typedef struct {
  const void *entries;
  long at;
  bool is_single;
} Tile;

RZ_INLINE Tile tile_below(Tile top, int rows) {
  return (Tile){top.entries, top.at + (long)rows * TILE_SIDE, top.is_single};
}

RZ_INLINE double entry(Tile tile, int row, int column) {
  const long at = tile.at + column * TILE_SIDE + row;
  return tile.is_single ? ((const float *)tile.entries)[at] : ((const double *)tile.entries)[at];
}

RZ_INLINE rz_vec entries_from(Tile tile, int row, int column) {
  const long at = tile.at + column * TILE_SIDE + row;
  return tile.is_single ? widen((const float *)tile.entries + at)
                        : *(const rz_vec *)((const double *)tile.entries + at);
}

RZ_INLINE void fetch(Tile tile, long ahead) {
  const long bytes = tile.is_single ? sizeof(float) : sizeof(double);
  for (long line = 0; line < TILE_ENTRIES * bytes; line += CACHE_LINE)
    __builtin_prefetch((const char *)tile.entries + (tile.at + ahead) * bytes + line);
}

// Solves for the values beside the top tile, and updates the rest.
RZ_INLINE void forward_column(Tile top, int rows, double *x) {
  double y[TILE_SIDE];
  fetch(top, FETCH_AHEAD);
  RZ_UNROLL
  for (int i = 0; i < TILE_SIDE; i++) {
    y[i] = x[i];
    RZ_UNROLL
    for (int j = 0; j < i; j++) y[i] -= entry(top, i, j) * y[j];
    x[i] = y[i] *= entry(top, i, i);
  }
  for (int row = TILE_SIDE; row < rows; row += TILE_SIDE) {
    const Tile tile = tile_below(top, row);
    fetch(tile, FETCH_AHEAD);
    RZ_UNROLL
    for (int i = 0; i < TILE_SIDE; i += RZ_LANES) {
      rz_vec rest = *(rz_vec *)(x + row + i);
      RZ_UNROLL
      for (int j = 0; j < TILE_SIDE; j++) rest -= entries_from(tile, i, j) * y[j];
      *(rz_vec *)(x + row + i) = rest;
    }
  }
}

RZ_INLINE void backward_column(Tile top, int rows, double *x) {
  rz_vec sums[TILE_SIDE] = {0};
  for (int row = rows - TILE_SIDE; row > 0; row -= TILE_SIDE) {
    const Tile tile = tile_below(top, row);
    fetch(tile, -FETCH_AHEAD);
    RZ_UNROLL
    for (int i = 0; i < TILE_SIDE; i += RZ_LANES) RZ_UNROLL
    for (int j = 0; j < TILE_SIDE; j++)
      sums[j] += entries_from(tile, i, j) * *(const rz_vec *)(x + row + i);
  }
  fetch(top, -FETCH_AHEAD);
  RZ_UNROLL
  for (int j = TILE_SIDE - 1; j >= 0; j--) {
    double y = x[j];
    RZ_UNROLL
    for (int lane = 0; lane < RZ_LANES; lane++) y -= sums[j][lane];
    RZ_UNROLL
    for (int i = TILE_SIDE - 1; i > j; i--) y -= entry(top, i, j) * x[i];
    x[j] = y * entry(top, j, j);
  }
}

static void gather_rows(TileBlock block, const double *x, double *gathered) {
  for (int i = 0; i < block.height * TILE_SIDE; i++) gathered[i] = x[block.unknowns[i]];
}

static void scatter_rows(TileBlock block, int tiles, const double *gathered, double *x) {
  for (int i = 0; i < tiles * TILE_SIDE; i++) x[block.unknowns[i]] = gathered[i];
}

static void solve_forward(const TiledTriangle *l, double *x) {
  long at = 0;
  for (int b = 0; b < l->block_count; b++) {
    const TileBlock block = l->blocks[b];
    gather_rows(block, x, l->gathered);
    for (int column = 0; column < block.width; column++) {
      const int rows = (block.height - column) * TILE_SIDE;
      double *values = l->gathered + column * TILE_SIDE;
      if (l->is_single) forward_column((Tile){l->entries, at, true}, rows, values);
      else forward_column((Tile){l->entries, at, false}, rows, values);
      at += (long)rows * TILE_SIDE;
    }
    scatter_rows(block, block.height, l->gathered, x);
  }
}

static void solve_backward(const TiledTriangle *l, double *x) {
  long at = l->entry_count;
  for (int b = l->block_count - 1; b >= 0; b--) {
    const TileBlock block = l->blocks[b];
    gather_rows(block, x, l->gathered);
    for (int column = block.width - 1; column >= 0; column--) {
      const int rows = (block.height - column) * TILE_SIDE;
      double *values = l->gathered + column * TILE_SIDE;
      at -= (long)rows * TILE_SIDE;
      if (l->is_single) backward_column((Tile){l->entries, at, true}, rows, values);
      else backward_column((Tile){l->entries, at, false}, rows, values);
    }
    scatter_rows(block, block.width, l->gathered, x);
  }
}

const TileOps OF_VARIANT(tile_ops) = {solve_forward, solve_backward};
