// Values at many points in space. Every rank gives the same points, and gets all the values.
#pragma once

#include "runtime/operators/integral.h"
#include "runtime/output/quantity.h"

typedef struct {
  int cell; // its serial in the refined mesh, or -1 outside; see locate_in_base()
  double xi[MAX_DIM];
} CellPoint;

// The same place as a point of the unrefined mesh.
CellPoint point_in_refined_mesh(CellPoint at, int dim, int refinements);

// The points are [count][dim]. The ranks share the search.
const CellPoint *locate_points(Pool *pool, Team *team, const BaseMesh *base, int refinements,
                               const double *points, int count);

// Writes [point][number], with NaN outside the mesh. On the boundary of the volumes where a field
// lives, the field has its own value, whichever cell the point was located in.
void values_at_points(Pool *parent, const Discretisation *discretisation, const State *state,
                      const Quantity *quantity, const CellPoint *points, int count, double *values);
