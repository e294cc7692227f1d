// Builds the row structure of the auxiliary operator on the reference cell: the rows of G and D in
// equation (5) of docs/method.md. simd/shapes.h has their layout.
#pragma once

#include "runtime/operators/diagonals.h"
#include "runtime/spaces/entity_map.h"

const CellRows *cell_rows_create(Pool *pool, const Space *space, Diagonals diagonals);

// The axes along which the DOF's function is one of the two end functions.
int end_axes(const Element *element, Dof dof);

// The diagonals of a batch of cells, a cell a lane.
typedef struct {
  Diagonals diagonals;
  int lanes;
  double *values[2]; // the mass and the stiffness
} LaneDiagonals;

LaneDiagonals lane_diagonals_create(Pool *pool, const Space *space, Diagonals diagonals);

// Idle lanes repeat the first cell.
void lane_diagonals_load(const LaneDiagonals *batch, const int *cells, int count);
