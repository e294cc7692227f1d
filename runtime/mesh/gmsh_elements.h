// Gmsh's element types, and the order of their nodes.
#pragma once

#include "compiler/element/cube.h"

typedef struct {
  int type, dim, order, node_count;
  const char
      *other_shape; // such as "tetrahedron"; NULL for a point, line, quadrilateral or hexahedron
} GmshType;

// NULL for an unknown type.
const GmshType *gmsh_type(long type);

// For each node of a quadrilateral or hexahedron, its place on the tensor grid.
const int *gmsh_node_places(Pool *pool, const GmshType *type);

// Fills the places, [place][3], that an element with nodes on its edges only leaves empty.
void gmsh_complete_nodes(const GmshType *type, double *nodes);
