// Values at points.
#pragma once

#include "runtime/operators/integral.h"

typedef struct {
  int cell; // in the undivided refined mesh
  double xi[MAX_DIM];
} CellPoint;

// Fails, naming `place`, if the point is clearly outside the mesh; see locate_in_base().
CellPoint locate_point(Pool *pool, const BaseMesh *base, int refinements, const double *x,
                       const char *place);

// Every rank gets the tensor's entries.
void probe_value(Pool *pool, const Discretisation *discretisation, const State *state,
                 const Tensor *value, CellPoint at, const char *place, double *entries);
