// Where cells touch without being joined, a vertex of one exterior facet lies on another. Each such
// facet looks for vertices in a k-d tree.
#include "runtime/mesh/contacts.h"

#include "runtime/mesh/locate.h"

#include <math.h>

// Of the shortest edge nearby. It lets a file have single precision, and a mesh have narrow gaps.
#define TOUCHING 5e-6

typedef struct {
  double x[MAX_DIM], shortest_edge;
  int vertex;
  int axis; // on which it divides its part of the tree
} Node;

typedef struct {
  const BaseMesh *mesh;
  const Node *hanging, *twin;
  int hanging_cell;

  // The facet at hand. It lies in a box, and within `bulge` of the plane through its mean.
  int cell, facet;
  double lower[MAX_DIM], upper[MAX_DIM], mean[MAX_DIM], normal[MAX_DIM];
  double bulge, shortest_edge, rounding;
} Search;

static int corner_vertex(const BaseMesh *mesh, int cell, int corner) {
  return topology_entity(&mesh->topology, cell, entity_through(corner, 0));
}

static double shortest_edge_at(MapKind kind, const double *map, int corner) {
  double shortest = INFINITY;
  for (int a = 0; a < kind.dim; a++)
    shortest = fmin(shortest, corner_distance(kind, map, corner, corner ^ 1 << a));
  return shortest;
}

static Node *exterior_nodes(Pool *pool, const BaseMesh *mesh, int *count) {
  const int dim = mesh->map.dim;
  int *place = NEW_ARRAY(pool, int, mesh->vertex_count); // plus 1
  Node *nodes = NEW_ARRAY(pool, Node, mesh->vertex_count);
  for (int side = 0; side < 2 * dim * mesh->cell_count; side++)
    for (int i = 0; mesh->facets[side].is_exterior && i < 1 << (dim - 1); i++) {
      const int cell = side / (2 * dim),
                corner = frame_corner(facet_frame(dim, side % (2 * dim)), i);
      const double *map = base_cell_map(mesh, cell);
      int *known = &place[mesh->vertices[((long)cell << dim) + corner]];
      if (!*known) {
        nodes[*count] =
            (Node){.shortest_edge = INFINITY, .vertex = corner_vertex(mesh, cell, corner)};
        *known = ++*count;
      }
      Node *node = &nodes[*known - 1];
      for (int c = 0; c < dim; c++) node->x[c] = map[map_corner(mesh->map, corner) + c];
      node->shortest_edge = fmin(node->shortest_edge, shortest_edge_at(mesh->map, map, corner));
    }
  return nodes;
}

static int widest_axis(const Node *nodes, int count) {
  int widest = 0;
  double width = 0;
  for (int c = 0; c < MAX_DIM; c++) {
    double lower = INFINITY, upper = -INFINITY;
    for (int i = 0; i < count; i++) {
      if (nodes[i].x[c] < lower) lower = nodes[i].x[c];
      if (nodes[i].x[c] > upper) upper = nodes[i].x[c];
    }
    if (upper - lower <= width) continue;
    width = upper - lower;
    widest = c;
  }
  return widest;
}

// Hoare's selection: no node before the middle one is above it on the axis, and none after is
// below.
static void place_median(Node *nodes, int count, int axis) {
  for (int first = 0, last = count - 1; first < last;) {
    const double pivot = nodes[count / 2].x[axis];
    int low = first, high = last;
    while (low <= high) {
      while (nodes[low].x[axis] < pivot) low++;
      while (nodes[high].x[axis] > pivot) high--;
      if (low > high) break;
      const Node swapped = nodes[low];
      nodes[low++] = nodes[high];
      nodes[high--] = swapped;
    }
    if (high < count / 2) first = low;
    if (low > count / 2) last = high;
  }
}

static void build_tree(Node *nodes, int count) {
  if (count < 2) return;
  const int axis = widest_axis(nodes, count), middle = count / 2;
  place_median(nodes, count, axis);
  nodes[middle].axis = axis;
  build_tree(nodes, middle);
  build_tree(nodes + middle + 1, count - middle - 1);
}

static bool is_close(const Search *s, const Node *node, double tolerance) {
  double height = 0;
  for (int c = 0; c < s->mesh->map.dim; c++) {
    if (node->x[c] < s->lower[c] || node->x[c] > s->upper[c]) return false;
    height += s->normal[c] * (node->x[c] - s->mean[c]);
  }
  return fabs(height) <= s->bulge + tolerance;
}

// The corners of a collapsed edge are in one place by design.
static void test_node(Search *s, const Node *node) {
  const MapKind kind = s->mesh->map;
  const double shortest = fmin(node->shortest_edge, s->shortest_edge),
               tolerance = TOUCHING * shortest + s->rounding;
  if (shortest <= 2 * tolerance || !is_close(s, node, tolerance)) return;
  for (int corner = 0; corner < 1 << kind.dim; corner++)
    if (corner_vertex(s->mesh, s->cell, corner) == node->vertex) return;
  const double *map = base_cell_map(s->mesh, s->cell);
  double xi[MAX_DIM];
  if (!(map_project(kind, map, facet_entity(kind.dim, s->facet), node->x, xi) <= tolerance)) return;
  int nearest = 0;
  for (int a = 0; a < kind.dim; a++) nearest |= (xi[a] > 0) << a;
  if (map_project(kind, map, entity_through(nearest, 0), node->x, xi) <= 2 * tolerance) {
    if (!s->twin) s->twin = node;
  } else {
    s->hanging = node;
    s->hanging_cell = s->cell;
  }
}

static void search_tree(Search *s, const Node *nodes, int count) {
  if (count == 0) return;
  const int middle = count / 2, axis = nodes[middle].axis;
  test_node(s, &nodes[middle]);
  if (s->lower[axis] <= nodes[middle].x[axis]) search_tree(s, nodes, middle);
  if (s->upper[axis] >= nodes[middle].x[axis])
    search_tree(s, nodes + middle + 1, count - middle - 1);
}

static void measure_facet(Search *s, double *geometry) {
  const MapKind kind = s->mesh->map;
  const int nodes = map_nodes(kind);
  const double *map = base_cell_map(s->mesh, s->cell), *trace = geometry + map_coefficients(kind);
  double xi[MAX_DIM] = {0};
  xi[s->facet / 2] = s->facet % 2 ? 1 : -1;
  const MappedPoint middle = map_point(kind, map, xi);
  outward_normal(&middle, s->facet, s->normal);
  s->rounding = map_rounding_distance(kind, map);
  s->shortest_edge = INFINITY;
  for (int corner = 0; corner < 1 << kind.dim; corner++)
    s->shortest_edge = fmin(s->shortest_edge, shortest_edge_at(kind, map, corner));

  kernel_geometry(kind, true, facet_frame(kind.dim, s->facet), map, geometry);
  map_bounds(kind, trace, s->lower, s->upper);
  for (int c = 0; c < kind.dim; c++) {
    s->mean[c] = trace[c * nodes];
    s->lower[c] -= TOUCHING * s->shortest_edge + s->rounding;
    s->upper[c] += TOUCHING * s->shortest_edge + s->rounding;
  }
  s->bulge = 0;
  for (int node = 1; node < nodes; node++) {
    double height = 0;
    for (int c = 0; c < kind.dim; c++) height += s->normal[c] * trace[c * nodes + node];
    s->bulge += fabs(height);
  }
}

const char *find_loose_contact(Pool *pool, const BaseMesh *mesh) {
  const int facets = 2 * mesh->map.dim;
  int count = 0;
  Node *nodes = exterior_nodes(pool, mesh, &count);
  build_tree(nodes, count);
  double *geometry = NEW_ARRAY(pool, double, kernel_geometry_size(mesh->map, true));
  Search s = {.mesh = mesh};
  for (int side = 0; side < facets * mesh->cell_count && !s.hanging; side++) {
    if (!mesh->facets[side].is_exterior) continue;
    s.cell = side / facets;
    s.facet = side % facets;
    measure_facet(&s, geometry);
    search_tree(&s, nodes, count);
  }
  if (s.hanging)
    return string_format(
        pool,
        "a hanging node at (%.7g, %.7g, %.7g) lies on a face of element %ld. Cells "
        "that do not share a whole face are solved with a boundary between them",
        s.hanging->x[0], s.hanging->x[1], s.hanging->x[2], mesh->labels[s.hanging_cell]);
  if (!s.twin) return NULL;
  return string_format(
      pool,
      "cells touch without sharing nodes, as at (%.7g, %.7g, %.7g), and are solved with a "
      "boundary between them. In Gmsh, Coherence or BooleanFragments joins them",
      s.twin->x[0], s.twin->x[1], s.twin->x[2]);
}
