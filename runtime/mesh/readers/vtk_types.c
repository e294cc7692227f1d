#include "runtime/mesh/readers/vtk_types.h"

#include "runtime/mesh/readers/node_orders.h"

enum { VTK_PIXEL = 8, VTK_VOXEL = 11, VTK_LAGRANGE_HEX = 72, ANY_COUNT = -1 };

#define TRIANGLE_EDGES "01 12 20"
#define TETRAHEDRON_EDGES "01 12 20 03 13 23"
#define PRISM_EDGES "01 12 20 34 45 53 03 14 25"
#define HEXAHEDRON_EDGES "01 12 32 03 45 56 76 47 04 15 26 37"
#define HEXAHEDRON_FACES "0374 1265 0154 3267 0123 4567"

// Of lines and pyramids the corners are enough, as none of them becomes a cell.
static const struct {
  int type, node_count;
  Shape shape;
  const char *middles;
} fixed_types[] = {
    {1, 1, SHAPE_POINT, ""},
    {2, ANY_COUNT, SHAPE_POINT, ""},
    {3, 2, SHAPE_LINE, ""},
    {4, 2, SHAPE_LINE, ""},
    {4, ANY_COUNT, SHAPE_POINT, ""},
    {5, 3, SHAPE_TRIANGLE, ""},
    {7, 3, SHAPE_TRIANGLE, ""},
    {7, 4, SHAPE_QUADRILATERAL, ""},
    {VTK_PIXEL, 4, SHAPE_QUADRILATERAL, ""},
    {9, 4, SHAPE_QUADRILATERAL, ""},
    {10, 4, SHAPE_TETRAHEDRON, ""},
    {VTK_VOXEL, 8, SHAPE_HEXAHEDRON, ""},
    {12, 8, SHAPE_HEXAHEDRON, ""},
    {13, 6, SHAPE_PRISM, ""},
    {14, 5, SHAPE_PYRAMID, ""},
    {21, 3, SHAPE_LINE, ""},
    {22, 6, SHAPE_TRIANGLE, TRIANGLE_EDGES},
    {23, 8, SHAPE_QUADRILATERAL, "01 12 23 30"},
    {24, 10, SHAPE_TETRAHEDRON, TETRAHEDRON_EDGES},
    {25, 20, SHAPE_HEXAHEDRON, HEXAHEDRON_EDGES},
    {26, 15, SHAPE_PRISM, PRISM_EDGES},
    {27, 13, SHAPE_PYRAMID, ""},
    {28, 9, SHAPE_QUADRILATERAL, "01 12 23 30 0123"},
    {29, 27, SHAPE_HEXAHEDRON, HEXAHEDRON_EDGES " " HEXAHEDRON_FACES " 01234567"},
    {32, 18, SHAPE_PRISM, PRISM_EDGES " 0143 1254 2035"},
    {33, 24, SHAPE_HEXAHEDRON, HEXAHEDRON_EDGES},
    {34, 7, SHAPE_TRIANGLE, TRIANGLE_EDGES},
    {35, 4, SHAPE_LINE, ""},
    {68, ANY_COUNT, SHAPE_LINE, ""},
    {69, 7, SHAPE_TRIANGLE, TRIANGLE_EDGES},
    {71, 15, SHAPE_TETRAHEDRON, TETRAHEDRON_EDGES},
    {73, 21, SHAPE_PRISM, PRISM_EDGES},
    {74, ANY_COUNT, SHAPE_PYRAMID, ""},
};

static const int lagrange_types[SHAPE_COUNT] = {[SHAPE_TRIANGLE] = 69,
                                                [SHAPE_QUADRILATERAL] = 70,
                                                [SHAPE_TETRAHEDRON] = 71,
                                                [SHAPE_HEXAHEDRON] = VTK_LAGRANGE_HEX,
                                                [SHAPE_PRISM] = 73};

static const PartOrder lagrange_parts[SHAPE_COUNT] = {
    [SHAPE_TRIANGLE] = {TRIANGLE_EDGES, ""},
    [SHAPE_QUADRILATERAL] = {"01 12 32 03", ""},
    [SHAPE_TETRAHEDRON] = {TETRAHEDRON_EDGES, "013 231 032 021"},
    [SHAPE_PRISM] = {PRISM_EDGES, "012 345 0143 1254 2035"},
    [SHAPE_HEXAHEDRON] = {HEXAHEDRON_EDGES, HEXAHEDRON_FACES},
};

// A Lagrange cell's order follows from the number of its nodes.
static const NodeLayout *lagrange_layout(Pool *pool, Shape shape, int node_count) {
  for (int order = 1; order <= MAX_GEOMETRY_DEGREE; order++) {
    if (complete_node_count(shape, order) != node_count) continue;
    return shapes[shape].simplex_axes == shapes[shape].dim
               ? layout_nested(pool, lagrange_parts, shape, order, true)
               : layout_in_rows(pool, lagrange_parts[shape], shape, order);
  }
  return NULL;
}

const NodeLayout *vtk_layout(Pool *pool, int type, int node_count) {
  for (int i = 0; i < LENGTH(fixed_types); i++) {
    const Shape shape = fixed_types[i].shape;
    const bool fits = fixed_types[i].node_count == ANY_COUNT
                          ? node_count >= shapes[shape].corner_count
                          : node_count == fixed_types[i].node_count;
    if (fixed_types[i].type == type && fits)
      return layout_with_middles(pool, shape, fixed_types[i].middles);
  }
  for (Shape shape = 0; shape < SHAPE_COUNT; shape++)
    if (type > 0 && lagrange_types[shape] == type) return lagrange_layout(pool, shape, node_count);
  return NULL;
}

static void swap_nodes(int *a, int *b, int count) {
  for (int i = 0; i < count; i++) {
    const int kept = a[i];
    a[i] = b[i];
    b[i] = kept;
  }
}

// Before version 9, VTK listed the last two edges of a Lagrange hexahedron the other way round.
// Legacy files do not say which way they have, and converters keep the order but not the version.
// So the order is taken in which the two edges lie as their corners 2 and 3 do.
static void order_last_edges(int order, double (*x)[3], int *nodes) {
  const int per_edge = order - 1;
  int *first = nodes + MAX_CORNERS + 10 * per_edge, *second = first + per_edge;
  double agreement = 0;
  for (int c = 0; c < MAX_DIM; c++)
    agreement += (x[*first][c] - x[*second][c]) * (x[nodes[2]][c] - x[nodes[3]][c]);
  if (agreement < 0) swap_nodes(first, second, per_edge);
}

// A pixel and a voxel list their corners row by row, and not round the face.
void vtk_arrange_nodes(int type, const NodeLayout *layout, double (*coordinates)[3], int *nodes) {
  if (type == VTK_PIXEL || type == VTK_VOXEL) swap_nodes(nodes + 2, nodes + 3, 1);
  if (type == VTK_VOXEL) swap_nodes(nodes + 6, nodes + 7, 1);
  if (type == VTK_LAGRANGE_HEX && layout->order > 1)
    order_last_edges(layout->order, coordinates, nodes);
}
