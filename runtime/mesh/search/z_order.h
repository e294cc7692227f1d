// Many points, roughly along a Z-shaped curve, in time proportional to their number. Searches in
// that order find what they need in the processor's cache.
#pragma once

#include "compiler/support/pool.h"

// The numbers of the points [count][dim], in that order.
const int *z_order(Pool *pool, const double *points, int dim, int count);
