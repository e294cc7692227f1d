#include "runtime/mesh/readers/gmsh_types.h"

#include "runtime/mesh/readers/node_orders.h"

// Type numbers, by order.
typedef struct {
  int complete[GMSH_HIGHEST_ORDER], incomplete[GMSH_HIGHEST_ORDER];
} GmshShape;

// clang-format off
static const GmshShape gmsh_shapes[SHAPE_COUNT] = {
    [SHAPE_POINT] =         {{15}, {0}},
    [SHAPE_LINE] =          {{1, 8, 26, 27, 28, 62, 63, 64, 65}, {0}},
    [SHAPE_TRIANGLE] =      {{2, 9, 21, 23, 25, 42, 43, 44, 45},
                             {0, 0, 20, 22, 24, 52, 53, 54, 55}},
    [SHAPE_QUADRILATERAL] = {{3, 10, 36, 37, 38, 47, 48, 49, 50},
                             {0, 16, 39, 40, 41, 57, 58, 59, 60}},
    [SHAPE_TETRAHEDRON] =   {{4, 11, 29, 30, 31, 71, 72, 73, 74},
                             {0, 0, 137, 32, 33, 79, 80, 81, 82}},
    [SHAPE_PYRAMID] =       {{7, 14, 118, 119, 120, 121, 122, 123, 124},
                             {0, 19, 125, 126, 127, 128, 129, 130, 131}},
    [SHAPE_PRISM] =         {{6, 13, 90, 91, 106, 107, 108, 109, 110},
                             {0, 18, 111, 112, 113, 114, 115, 116, 117}},
    [SHAPE_HEXAHEDRON] =    {{5, 12, 92, 93, 94, 95, 96, 97, 98},
                             {0, 17, 99, 100, 101, 102, 103, 104, 105}},
};

static const PartOrder gmsh_parts[SHAPE_COUNT] = {
    [SHAPE_POINT] =         {"", ""},
    [SHAPE_LINE] =          {"01", ""},
    [SHAPE_TRIANGLE] =      {"01 12 20", ""},
    [SHAPE_QUADRILATERAL] = {"01 12 23 30", ""},
    [SHAPE_TETRAHEDRON] =   {"01 12 20 30 32 31", "021 013 032 312"},
    [SHAPE_PRISM] =         {"01 02 03 12 14 25 34 35 45", "021 345 0143 0352 1254"},
    [SHAPE_HEXAHEDRON] =    {"01 03 04 12 15 23 26 37 45 47 56 67",
                             "0321 0154 0473 1265 2376 4567"},
};
// clang-format on

// A pyramid is refused, so only the number of its nodes matters.
static const NodeLayout *create_layout(Pool *pool, Shape shape, int order, bool is_complete) {
  if (shape != SHAPE_PYRAMID) return layout_nested(pool, gmsh_parts, shape, order, is_complete);
  NodeLayout *layout = NEW(pool, NodeLayout);
  *layout = (NodeLayout){.shape = shape, .order = order};
  layout->node_count =
      is_complete ? (order + 1) * (order + 2) * (2 * order + 3) / 6 : 5 + 8 * (order - 1);
  return layout;
}

const NodeLayout *gmsh_layout(Pool *pool, int type) {
  if (type <= 0) return NULL;
  for (Shape shape = 0; shape < SHAPE_COUNT; shape++)
    for (int i = 0; i < GMSH_HIGHEST_ORDER; i++) {
      if (gmsh_shapes[shape].complete[i] == type) return create_layout(pool, shape, i + 1, true);
      if (gmsh_shapes[shape].incomplete[i] == type) return create_layout(pool, shape, i + 1, false);
    }
  return NULL;
}
