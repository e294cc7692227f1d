// Wraps layers of pieces round marked vertices, curves or surfaces. A piece that touches them
// becomes a thin core, and for each layer a shell of 1, 2 or 3 pieces, as it touches them with a
// face, an edge or a corner of a hexahedron. Two layers at a corner of a quadrilateral:
//
//     +-----------+
//     |         / |
//     +-----+     |
//     |   / |     |
//     +--+  |     |
//     *--+--+-----+
//
// The new vertices lie on *rays*, which lead from a marked corner of a piece to an unmarked one.
// Two pieces that share a face share its rays, so they stay conforming.
#pragma once

#include "runtime/mesh/grading/pieces.h"

// `layers` is by vertex, and 0 for an unmarked one. The marked corners of a piece must be those of
// one of its entities. Marked vertices that pieces connect all get the greatest of their counts.
// Each layer is about `ratio` times as thick as the last. With `evens_rays`, the new vertices are
// placed for good angles, and otherwise at the same share of each ray in the reference shape.
void wrap_marked_vertices(Pieces *pieces, const int *layers, double ratio, bool evens_rays);
