// Index structures that all cells, or all patches of one shape, share.
#pragma once

#include "compiler/element/element.h"

// A sum of `terms` interface DOFs, in the parity basis, for each row.
typedef struct {
  int terms;
  int *dof;
  double *coefficient;
} Rows;

// Rows that no interior DOF enters, in bundles of 1, 2, 4 or 8 that are mirror images of one
// another. A Walsh-Hadamard transform takes a bundle from the parity basis to the broken basis.
typedef struct {
  int size, count;
  bool of_derivative; // which diagonal weighs them
  int *position;      // [bundle][size], in that diagonal
  Rows rows;
} Bundles;

// The auxiliary operator of a cell, as a weighted sum of squared rows: the broken coefficients of
// u, weighted by the mass diagonal, and of du, weighted by the stiffness diagonal.
//
// Interior DOFs with the same (i, j, l) form a block with the interior rows of du that they enter.
// With x the block's unknowns and g what the interface adds to its rows, its energy is
//
//     x^T M x + (D x + g)^T W (D x + g),
//
// and minimising over x leaves g^T W' g, with W' at most 3 x 3.
typedef struct {
  int interface_size, interior_size;
  int block_count, unknowns, rows; // the last two for each block
  int *interior_dof;               // [block][unknown]; here and below, -1 where there is none
  int *unknown_position;           // [block][unknown], in the mass diagonal
  int *row_position;               // [block][row], in the stiffness diagonal
  double *coupling;                // [block][row][unknown]: D
  Rows block_rows;                 // g
  Bundles bundles[8];
  int bundle_kinds;
  int (*ends)[2], end_count; // the pairs whose sum and difference give the parity basis
  int weight_count;
  double least_mass; // added to M, relative to D^T W D
} CellRows;

static inline int triangle(int n) { return n * (n + 1) / 2; }

// The place of entry (i, j), i >= j, in a lower triangle stored by rows.
static inline int in_triangle(int i, int j) { return triangle(i) + j; }

// Triangles hold L D L^T, with D on the diagonal. The numbers are doubles, or else floats; the
// arithmetic is in double either way, so the cycle is exactly linear and symmetric.
typedef struct {
  void *weights;   // W' for each block (multiplied out for assembly), then the bundles' weights
  void *extension; // [block][unknown][row]: the best x for a given g
  void *inverse;   // [block][triangle]: A_II, with D inverted
  bool is_single;
} CellFactors;

// A small matrix that is the same in every lane.
typedef struct {
  int count;
  int *start, *column; // the first by row, with one more at the end
  double *coefficient;
} SparseRows;

// The entries below the diagonal, by rows, in ascending columns.
typedef struct {
  int size, entry_count;
  int *row_start, *column;
} Pattern;

enum { MOST_TILE_ROWS = 8 };

// Tiles of one size that follow one another.
typedef struct {
  int rows, columns, count;
} TileRun;

// The same entries in dense tiles, each stored by columns, in an order that suits forward
// substitution.
typedef struct {
  int size, entry_count, run_count, index_count;
  TileRun *runs;
  int *indices; // each tile's rows and then its columns, times the lanes
} Tiling;

// L D L^T, with L in tiles. Rounding L alone to single precision changes an energy by the square of
// that rounding, so it halves the traffic and costs no iteration.
typedef struct {
  float *lower;
  double *inverse_diagonal;
} PatchFactors;
