// Builds the row structure of the auxiliary operator on the reference cell; see simd/shapes.h.
#pragma once

#include "runtime/operators/assemble.h"

const CellRows *cell_rows_create(Pool *pool, const Space *space, Diagonals diagonals);

// The diagonals of a batch of cells, a cell a lane.
typedef struct {
  Diagonals diagonals;
  int lanes;
  double *values[2]; // the mass and the stiffness
} LaneDiagonals;

LaneDiagonals lane_diagonals_create(Pool *pool, const Space *space, Diagonals diagonals);

// Idle lanes repeat the first cell.
void lane_diagonals_load(const LaneDiagonals *batch, int first_cell, int count);
