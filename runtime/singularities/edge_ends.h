// The vertices of a 3D mesh at which a graded edge ends, and the solution is singular along it.
#pragma once

#include "runtime/singularities/singularities.h"

// By vertex: the layers of the one edge that ends there, or else 0. An edge that meets a wall at a
// right angle goes on as its mirror image, and does not count. `layers` is by entity.
const int *singular_edge_ends(Pool *pool, const Singularities *found, const int *layers);
