#include "runtime/mesh/readers/gmsh_types.h"

#include <string.h>

typedef struct {
  int complete[GMSH_HIGHEST_ORDER], incomplete[GMSH_HIGHEST_ORDER]; // type numbers, by order
  const char *edges, *faces;
} GmshShape;

// clang-format off
static const GmshShape gmsh_shapes[SHAPE_COUNT] = {
    [SHAPE_POINT] =         {{15}, {0}, "", ""},
    [SHAPE_LINE] =          {{1, 8, 26, 27, 28, 62, 63, 64, 65}, {0}, "01", ""},
    [SHAPE_TRIANGLE] =      {{2, 9, 21, 23, 25, 42, 43, 44, 45},
                             {0, 0, 20, 22, 24, 52, 53, 54, 55}, "01 12 20", ""},
    [SHAPE_QUADRILATERAL] = {{3, 10, 36, 37, 38, 47, 48, 49, 50},
                             {0, 16, 39, 40, 41, 57, 58, 59, 60}, "01 12 23 30", ""},
    [SHAPE_TETRAHEDRON] =   {{4, 11, 29, 30, 31, 71, 72, 73, 74},
                             {0, 0, 137, 32, 33, 79, 80, 81, 82},
                             "01 12 20 30 32 31", "021 013 032 312"},
    [SHAPE_PYRAMID] =       {{7, 14, 118, 119, 120, 121, 122, 123, 124},
                             {0, 19, 125, 126, 127, 128, 129, 130, 131}, "", ""},
    [SHAPE_PRISM] =         {{6, 13, 90, 91, 106, 107, 108, 109, 110},
                             {0, 18, 111, 112, 113, 114, 115, 116, 117},
                             "01 02 03 12 14 25 34 35 45", "021 345 0143 0352 1254"},
    [SHAPE_HEXAHEDRON] =    {{5, 12, 92, 93, 94, 95, 96, 97, 98},
                             {0, 17, 99, 100, 101, 102, 103, 104, 105},
                             "01 03 04 12 15 23 26 37 45 47 56 67",
                             "0321 0154 0473 1265 2376 4567"},
};
// clang-format on

// A smaller element on the lattice of a larger: its first place, and the step along each axis.
typedef struct {
  Shape shape;
  int order, origin[MAX_DIM], step[MAX_DIM][MAX_DIM];
} Inset;

static void corner_place(const Inset *inset, int corner, int *place) {
  for (int c = 0; c < MAX_DIM; c++) {
    place[c] = inset->origin[c];
    for (int a = 0; a < MAX_DIM; a++)
      place[c] += shapes[inset->shape].corners[corner][a] * inset->order * inset->step[a][c];
  }
}

// An edge or a face, with its axes towards its second corner and its last.
static Inset inset_of_part(const Inset *whole, Part part) {
  Inset inset = {.shape = part_shape(part), .order = whole->order};
  corner_place(whole, part.corner[0], inset.origin);
  for (int a = 0; a < shapes[inset.shape].dim; a++) {
    corner_place(whole, part.corner[a ? part.count - 1 : 1], inset.step[a]);
    for (int c = 0; c < MAX_DIM; c++)
      inset.step[a][c] = (inset.step[a][c] - inset.origin[c]) / whole->order;
  }
  return inset;
}

static Inset inside(Inset inset) {
  const int simplex_axes = shapes[inset.shape].simplex_axes;
  inset.order -= simplex_axes ? simplex_axes + 1 : 2;
  for (int a = 0; a < shapes[inset.shape].dim; a++)
    for (int c = 0; c < MAX_DIM; c++) inset.origin[c] += inset.step[a][c];
  return inset;
}

static void add_nodes(Pool *pool, NodeLayout *layout, Inset inset, bool is_complete);

// A prism's inside is a line of nodes over each node of a triangle.
static void add_prism_inside(Pool *pool, NodeLayout *layout) {
  const Inset bottom = {SHAPE_TRIANGLE, layout->order, {0, 0, 1}, {{1, 0, 0}, {0, 1, 0}}};
  NodeLayout triangle = {0};
  add_nodes(pool, &triangle, inside(bottom), true);
  for (int i = 0; i < triangle.node_count; i++) {
    Inset line = {.shape = SHAPE_LINE, .order = layout->order - 2, .step = {{0, 0, 1}}};
    memcpy(line.origin, triangle.places[i], sizeof line.origin);
    add_nodes(pool, layout, line, true);
  }
}

// Corners, edges, faces, and then the inside, each face and inside being a smaller element.
static void add_nodes(Pool *pool, NodeLayout *layout, Inset inset, bool is_complete) {
  if (inset.order < 0) return;
  for (int c = 0; c < (inset.order ? shapes[inset.shape].corner_count : 1); c++)
    corner_place(&inset, c, *APPEND(pool, layout->places, layout->node_count));
  if (inset.order < 2) return;
  Part part;
  for (const char *edges = gmsh_shapes[inset.shape].edges; next_part(&edges, &part);) {
    Inset edge = inset_of_part(&inset, part);
    for (edge.order = 1; edge.order < inset.order; edge.order++)
      corner_place(&edge, 1, *APPEND(pool, layout->places, layout->node_count));
  }
  if (!is_complete || inset.shape == SHAPE_LINE) return;
  for (const char *faces = gmsh_shapes[inset.shape].faces; next_part(&faces, &part);)
    add_nodes(pool, layout, inside(inset_of_part(&inset, part)), true);
  if (inset.shape == SHAPE_PRISM) add_prism_inside(pool, layout);
  else add_nodes(pool, layout, inside(inset), true);
}

static const NodeLayout *create_layout(Pool *pool, Shape shape, int order, bool is_complete) {
  NodeLayout *layout = NEW(pool, NodeLayout);
  *layout = (NodeLayout){.shape = shape, .order = order};
  if (shape == SHAPE_PYRAMID)
    layout->node_count =
        is_complete ? (order + 1) * (order + 2) * (2 * order + 3) / 6 : 5 + 8 * (order - 1);
  else add_nodes(pool, layout, (Inset){shape, order, {0}, {{1}, {0, 1}, {0, 0, 1}}}, is_complete);
  return layout;
}

const NodeLayout *gmsh_layout(Pool *pool, int type) {
  for (Shape shape = 0; type > 0 && shape < SHAPE_COUNT; shape++)
    for (int i = 0; i < GMSH_HIGHEST_ORDER; i++) {
      if (gmsh_shapes[shape].complete[i] == type) return create_layout(pool, shape, i + 1, true);
      if (gmsh_shapes[shape].incomplete[i] == type) return create_layout(pool, shape, i + 1, false);
    }
  return NULL;
}
