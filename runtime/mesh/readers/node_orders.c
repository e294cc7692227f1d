#include "runtime/mesh/readers/node_orders.h"

#include <string.h>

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

static void add_nodes(Pool *pool, const PartOrder *parts, NodeLayout *layout, Inset inset,
                      bool is_complete);

// A prism's inside is a line of nodes over each node of a triangle.
static void add_prism_inside(Pool *pool, const PartOrder *parts, NodeLayout *layout) {
  const Inset bottom = {SHAPE_TRIANGLE, layout->order, {0, 0, 1}, {{1, 0, 0}, {0, 1, 0}}};
  NodeLayout triangle = {0};
  add_nodes(pool, parts, &triangle, inside(bottom), true);
  for (int i = 0; i < triangle.node_count; i++) {
    Inset line = {.shape = SHAPE_LINE, .order = layout->order - 2, .step = {{0, 0, 1}}};
    memcpy(line.origin, triangle.places[i], sizeof line.origin);
    add_nodes(pool, parts, layout, line, true);
  }
}

// Corners, edges, faces, and then the inside, each face and inside being a smaller element.
static void add_nodes(Pool *pool, const PartOrder *parts, NodeLayout *layout, Inset inset,
                      bool is_complete) {
  if (inset.order < 0) return;
  for (int c = 0; c < (inset.order ? shapes[inset.shape].corner_count : 1); c++)
    corner_place(&inset, c, *APPEND(pool, layout->places, layout->node_count));
  if (inset.order < 2) return;
  Part part;
  for (const char *edges = parts[inset.shape].edges; next_part(&edges, &part);) {
    Inset edge = inset_of_part(&inset, part);
    for (edge.order = 1; edge.order < inset.order; edge.order++)
      corner_place(&edge, 1, *APPEND(pool, layout->places, layout->node_count));
  }
  if (!is_complete || inset.shape == SHAPE_LINE) return;
  for (const char *faces = parts[inset.shape].faces; next_part(&faces, &part);)
    add_nodes(pool, parts, layout, inside(inset_of_part(&inset, part)), true);
  if (inset.shape == SHAPE_PRISM) add_prism_inside(pool, parts, layout);
  else add_nodes(pool, parts, layout, inside(inset), true);
}

static Inset whole_element(Shape shape, int order) {
  return (Inset){shape, order, {0}, {{1}, {0, 1}, {0, 0, 1}}};
}

const NodeLayout *layout_nested(Pool *pool, const PartOrder *parts, Shape shape, int order,
                                bool is_complete) {
  NodeLayout *layout = NEW(pool, NodeLayout);
  *layout = (NodeLayout){.shape = shape, .order = order};
  add_nodes(pool, parts, layout, whole_element(shape, order), is_complete);
  return layout;
}

// The nodes that are not on the inset's boundary.
static void add_rows(Pool *pool, NodeLayout *layout, Inset inset) {
  const ShapeFacts *facts = &shapes[inset.shape];
  const int per_axis = inset.order - 1;
  for (int node = 0; node < integer_power(per_axis, facts->dim); node++) {
    int steps[MAX_DIM] = {0};
    for (int a = 0, rest = node; a < facts->dim; a++, rest /= per_axis)
      steps[a] = 1 + rest % per_axis;
    if (facts->simplex_axes && steps[0] + steps[1] >= inset.order) continue;
    int *place = *APPEND(pool, layout->places, layout->node_count);
    for (int c = 0; c < MAX_DIM; c++) {
      place[c] = inset.origin[c];
      for (int a = 0; a < MAX_DIM; a++) place[c] += steps[a] * inset.step[a][c];
    }
  }
}

const NodeLayout *layout_in_rows(Pool *pool, PartOrder parts, Shape shape, int order) {
  NodeLayout *layout = NEW(pool, NodeLayout);
  *layout = (NodeLayout){.shape = shape, .order = order};
  const Inset whole = whole_element(shape, order);
  for (int c = 0; c < shapes[shape].corner_count; c++)
    corner_place(&whole, c, *APPEND(pool, layout->places, layout->node_count));
  Part part;
  while (next_part(&parts.edges, &part)) add_rows(pool, layout, inset_of_part(&whole, part));
  while (next_part(&parts.faces, &part)) add_rows(pool, layout, inset_of_part(&whole, part));
  add_rows(pool, layout, whole);
  return layout;
}
