// Solves with a sparse triangular matrix L that is stored in small dense tiles. A block is a run of
// columns with one pattern below the diagonal.
#pragma once

#include <stdbool.h>

enum { TILE_SIDE = 4, TILE_ENTRIES = TILE_SIDE * TILE_SIDE };

// A block's own rows come first. They, and the others, are each padded to whole tiles.
typedef struct {
  int width, height; // in tiles
  int *unknowns;     // by row; padding has a spare one, which stays 0
} TileBlock;

// Tiles go block by block and column by column, from the diagonal down, and each holds its entries
// column by column. The diagonal is stored as its reciprocal.
typedef struct {
  int block_count;
  TileBlock *blocks;
  long entry_count;
  bool is_single;
  void *entries;
  double *gathered; // room for the rows of any block
} TiledTriangle;

typedef struct {
  void (*forward)(const TiledTriangle *, double *x);  // x = L^-1 x
  void (*backward)(const TiledTriangle *, double *x); // x = L^-T x
} TileOps;
