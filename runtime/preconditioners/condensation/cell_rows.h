// Builds the row structure of the auxiliary operator on the reference cell; see simd/shapes.h.
#pragma once

#include "runtime/operators/diagonals.h"

const CellRows *cell_rows_create(Pool *pool, const Space *space, Diagonals diagonals);

// The axes along which the DOF's function is one of the two end functions.
int end_axes(const Element *element, Dof dof);

// Where the interface DOF at a position of a cell is in a local array, given cell_interface().
static inline Signed interface_dof(const Space *space, const Signed *interface, Signed position) {
  return signed_times(interface[space->slot[signed_index(position)] * space->simd->lanes],
                      position);
}

// The diagonals of a batch of cells, a cell a lane.
typedef struct {
  Diagonals diagonals;
  int lanes;
  double *values[2]; // the mass and the stiffness
} LaneDiagonals;

LaneDiagonals lane_diagonals_create(Pool *pool, const Space *space, Diagonals diagonals);

// Idle lanes repeat the first cell.
void lane_diagonals_load(const LaneDiagonals *batch, const int *cells, int count);
