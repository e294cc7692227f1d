// A floor under the auxiliary operator's mass in the tiniest cells of a graded mesh.
#pragma once

#include "runtime/operators/diagonals.h"

// Scales up the mass of each cell in which it is under LEAST_CELL_MASS of the stiffness. Returns
// the same diagonals if there is no such cell, or the element has no potentials.
Diagonals floor_cell_masses(Pool *pool, const Space *space, Diagonals diagonals);
