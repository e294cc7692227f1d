#include "runtime/mesh/building/shape.h"

#include <assert.h>
#include <string.h>

// clang-format off
const ShapeFacts shapes[SHAPE_COUNT] = {
    [SHAPE_POINT] =         {0, 0, 1, {{0}}},
    [SHAPE_LINE] =          {1, 0, 2, {{0}, {1}}},
    [SHAPE_TRIANGLE] =      {2, 2, 3, {{0, 0}, {1, 0}, {0, 1}}},
    [SHAPE_QUADRILATERAL] = {2, 0, 4, {{0, 0}, {1, 0}, {1, 1}, {0, 1}}},
    [SHAPE_TETRAHEDRON] =   {3, 3, 4, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}},
    [SHAPE_PYRAMID] =       {3, 0, 5, {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}}},
    [SHAPE_PRISM] =         {3, 2, 6, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0},
                                       {0, 0, 1}, {1, 0, 1}, {0, 1, 1}}},
    [SHAPE_HEXAHEDRON] =    {3, 0, 8, {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0},
                                       {0, 0, 1}, {1, 0, 1}, {1, 1, 1}, {0, 1, 1}}},
};
// clang-format on

bool next_part(const char **words, Part *part) {
  const char *at = *words + strspn(*words, " ");
  for (part->count = 0; *at && *at != ' '; at++) part->corner[part->count++] = *at - '0';
  *words = at;
  return part->count > 0;
}

bool numbered_part(const char *words, long number, Part *part) {
  while (next_part(&words, part))
    if (number-- == 1) return true;
  return false;
}

Shape part_shape(Part part) {
  static const Shape by_count[] = {SHAPE_POINT, SHAPE_LINE, SHAPE_TRIANGLE, SHAPE_QUADRILATERAL};
  assert(part.count >= 1 && part.count <= LENGTH(by_count));
  return by_count[part.count - 1];
}

int complete_node_count(Shape shape, int order) {
  int count = 1;
  for (int a = 0; a < shapes[shape].dim; a++)
    count =
        a < shapes[shape].simplex_axes ? count * (order + a + 1) / (a + 1) : count * (order + 1);
  return count;
}

const NodeLayout *layout_with_middles(Pool *pool, Shape shape, const char *parts) {
  const ShapeFacts *facts = &shapes[shape];
  NodeLayout *layout = NEW(pool, NodeLayout);
  *layout = (NodeLayout){.shape = shape, .order = *parts ? 2 : 1};
  for (int c = 0; c < facts->corner_count; c++) {
    int *place = *APPEND(pool, layout->places, layout->node_count);
    for (int a = 0; a < MAX_DIM; a++) place[a] = layout->order * facts->corners[c][a];
  }
  for (Part part; next_part(&parts, &part);) {
    int *place = *APPEND(pool, layout->places, layout->node_count);
    for (int a = 0; a < MAX_DIM; a++) {
      for (int i = 0; i < part.count; i++) place[a] += layout->places[part.corner[i]][a];
      place[a] /= part.count;
    }
  }
  return layout;
}

// The barycentric coordinates in the simplex and in each interval, magnified by the order. Each is
// a distance from one facet.
typedef struct {
  int count;
  double to_facet[2 * MAX_DIM];
} Distances;

static Distances distances(const NodeLayout *layout, const double *point) {
  const ShapeFacts *facts = &shapes[layout->shape];
  Distances d = {0};
  double rest = layout->order;
  for (int a = 0; a < facts->dim && a < MAX_DIM; a++) {
    d.to_facet[d.count++] = point[a];
    rest -= point[a];
    if (a + 1 < facts->simplex_axes) continue;
    d.to_facet[d.count++] = rest;
    rest = layout->order;
  }
  return d;
}

static Distances node_distances(const NodeLayout *layout, int node) {
  const int *place = layout->places[node];
  return distances(layout, (double[]){place[0], place[1], place[2]});
}

// Lagrange's polynomial vanishes on each plane of the lattice between its node and a facet.
static double lagrange_weight(Distances node, Distances point) {
  double weight = 1;
  for (int f = 0; f < node.count; f++)
    for (int plane = 0; plane < (int)node.to_facet[f]; plane++)
      weight *= (point.to_facet[f] - plane) / (node.to_facet[f] - plane);
  return weight;
}

// The product of the distances from the facets that the node is not on, as 1 at the node. For a
// corner that is the straight element's weight, and for a node on an edge it is the edge's bubble.
static double bubble_weight(Distances node, Distances point) {
  double weight = 1;
  for (int f = 0; f < node.count; f++)
    if (node.to_facet[f] > 0) weight *= point.to_facet[f] / node.to_facet[f];
  return weight;
}

// The bubble, times the polynomial along the edge that vanishes at the edge's other inner nodes.
static double edge_weight(int order, Distances node, Distances point) {
  double weight = bubble_weight(node, point), along = order / 2.0;
  int own = 0;
  for (int f = 0; f < node.count; f++) {
    if (node.to_facet[f] == 0 || node.to_facet[f] == order) continue;
    along += (own ? -0.5 : 0.5) * point.to_facet[f];
    if (!own) own = (int)node.to_facet[f];
  }
  for (int other = 1; other < order; other++)
    if (other != own) weight *= (along - other) / (own - other);
  return weight;
}

// The straight element, plus a blend of each edge's departure from it. In a hexahedron this is
// transfinite interpolation, which at order 2 is the serendipity map.
static void incomplete_weights(const NodeLayout *layout, Distances point, double *weights) {
  const int corner_count = shapes[layout->shape].corner_count;
  Distances corners[MAX_CORNERS];
  for (int c = 0; c < corner_count; c++) {
    corners[c] = node_distances(layout, c);
    weights[c] = bubble_weight(corners[c], point);
  }
  for (int i = corner_count; i < layout->node_count; i++) {
    const Distances node = node_distances(layout, i);
    weights[i] = edge_weight(layout->order, node, point);
    for (int c = 0; c < corner_count; c++)
      weights[c] -= weights[i] * bubble_weight(corners[c], node);
  }
}

void layout_weights(const NodeLayout *layout, const double *point, double *weights) {
  const Distances at = distances(layout, point);
  if (layout->node_count < complete_node_count(layout->shape, layout->order))
    incomplete_weights(layout, at, weights);
  else
    for (int i = 0; i < layout->node_count; i++)
      weights[i] = lagrange_weight(node_distances(layout, i), at);
}
