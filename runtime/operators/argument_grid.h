// The reference values of parts and known functions on a tensor grid of points in a cell.
#pragma once

#include "runtime/operators/known.h"

typedef struct ArgumentGrid ArgumentGrid;

// Prepares to evaluate the OP_KNOWN leaves among `nodes`. The grid has counts[a] points[a] on axis
// a.
ArgumentGrid *argument_grid_create(Pool *pool, const Constants *constants, NodeList nodes,
                                   const double *const *points, const int *counts);

// The grid is in `frame`. The parts are read from `state`; without one, they are zero.
void argument_grid_evaluate(ArgumentGrid *grid, const State *state, int cell, Frame frame);

// A leaf's value at each point, from the last evaluation.
const double *argument_grid_values(const ArgumentGrid *grid, Leaf leaf);
