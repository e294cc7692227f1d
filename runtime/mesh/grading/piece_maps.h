// The maps of a graded mesh's cells, which interpolate those of their parents.
#pragma once

#include "runtime/mesh/grading/pieces.h"

// The least degree at which the pieces keep the shape of the boundary, of the named surfaces and of
// the volumes. It is the base mesh's own, unless a curved face of a hexahedron or a prism is cut
// askew: a face of degree g then needs up to 2 g.
int degree_to_keep_shape(const Pieces *pieces);

// [piece][map_size(kind)]
double *maps_of_pieces(Pool *pool, const Pieces *pieces, MapKind kind);
