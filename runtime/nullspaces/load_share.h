// The share of a load f that is M part, where M is the gauge's mass.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// `in_l2` is the ratio of the part to the load, as functions in L2. It makes little of a load in a
// small region or on a surface, however unbalanced. `by_cells` is |part|^2 over the sum, by cells,
// of |part| |f|: the net load over the gross.
typedef struct {
  double in_l2, by_cells;
} Share;

// In the given set of fields. Both shares are 0 if that in L2 is under `least`.
Share measure_share(Pool *pool, const Discretisation *discretisation, const Nullspace *nullspace,
                    unsigned fields, Vec load, Vec part, double least);

// M^-1 load, roughly.
Vec load_as_function(Pool *pool, const Discretisation *discretisation, const Nullspace *nullspace,
                     Vec load);
