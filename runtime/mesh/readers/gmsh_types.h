// Gmsh's element types, and the order of their nodes.
#pragma once

#include "runtime/mesh/building/shape.h"

enum { GMSH_TYPE_LIMIT = 140, GMSH_HIGHEST_ORDER = 9 };

// NULL for an unknown type. A pyramid's layout has its count of nodes, but no places.
const NodeLayout *gmsh_layout(Pool *pool, int type);
