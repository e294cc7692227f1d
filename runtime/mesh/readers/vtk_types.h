// VTK's cell types, and the order of their nodes.
#pragma once

#include "runtime/mesh/building/shape.h"

// NULL if riesz has no such cell. The layout may have fewer nodes than the cell, whose last nodes
// are then left out. Cells that can be no part of a mesh count as points.
const NodeLayout *vtk_layout(Pool *pool, int type, int node_count);

// Puts a cell's nodes in the order of its layout.
void vtk_arrange_nodes(int type, const NodeLayout *layout, double (*coordinates)[3], int *nodes);
