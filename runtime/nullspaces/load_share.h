// The share of a load f that is M part, where M is the gauge's mass.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// The first is the ratio of the two as functions in L2. It makes little of a load in a small region
// or on a surface, however unbalanced. The second is |part|^2 over the sum, by cells, of |part|
// |f|: the net load over the gross.
typedef struct {
  double in_l2, by_cells;
} Share;

// In the given set of fields. Where there is no more than rounding to measure, both are 0.
Share measure_share(Pool *pool, const Discretisation *discretisation, const Nullspace *nullspace,
                    unsigned fields, Vec load, Vec part);
