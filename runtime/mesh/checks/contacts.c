// Where cells touch without being joined, a vertex of one exterior facet lies on another. Each such
// facet looks for vertices in a k-d tree.
#include "runtime/mesh/checks/contacts.h"

#include "runtime/mesh/search/kd_tree.h"
#include "runtime/mesh/search/locate.h"

#include <math.h>

// Points touch within this share of the shortest edge nearby. That lets a file have single
// precision, and a mesh have narrow gaps.
#define TOUCHING 5e-6

typedef struct {
  const BaseMesh *mesh;
  double *shortest_edges; // by vertex
  const TreePoint *hanging, *twin;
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

// Each node's index is its vertex. The images of a periodic one are nodes of their own.
static TreePoint *exterior_nodes(Pool *pool, Search *s, int *count) {
  const BaseMesh *mesh = s->mesh;
  const int dim = mesh->map.dim;
  bool *is_listed = NEW_ARRAY(pool, bool, mesh->vertex_count);
  TreePoint *nodes = NEW_ARRAY(pool, TreePoint, mesh->vertex_count);
  s->shortest_edges = NEW_ARRAY(pool, double, mesh->vertex_count);
  for (int v = 0; v < mesh->vertex_count; v++) s->shortest_edges[v] = INFINITY;
  for (int side = 0; side < 2 * dim * mesh->cell_count; side++) {
    if (!mesh->facets[side].is_exterior) continue;
    for (int i = 0; i < 1 << (dim - 1); i++) {
      const int cell = side / (2 * dim),
                corner = frame_corner(facet_frame(dim, side % (2 * dim)), i),
                vertex = corner_vertex(mesh, cell, corner),
                given = mesh->vertices[((long)cell << dim) + corner];
      const double *map = base_cell_map(mesh, cell);
      s->shortest_edges[vertex] =
          fmin(s->shortest_edges[vertex], shortest_edge_at(mesh->map, map, corner));
      if (is_listed[given]) continue;
      is_listed[given] = true;
      for (int c = 0; c < dim; c++) nodes[*count].x[c] = map[map_corner(mesh->map, corner) + c];
      nodes[(*count)++].index = vertex;
    }
  }
  return nodes;
}

static bool is_close(const Search *s, const TreePoint *node, double tolerance) {
  double height = 0;
  for (int c = 0; c < s->mesh->map.dim; c++) {
    if (node->x[c] < s->lower[c] || node->x[c] > s->upper[c]) return false;
    height += s->normal[c] * (node->x[c] - s->mean[c]);
  }
  return fabs(height) <= s->bulge + tolerance;
}

// The corners of a collapsed edge are in one place by design.
static void test_node(Search *s, const TreePoint *node) {
  const MapKind kind = s->mesh->map;
  const double shortest = fmin(s->shortest_edges[node->index], s->shortest_edge),
               tolerance = TOUCHING * shortest + s->rounding;
  if (shortest <= 2 * tolerance || !is_close(s, node, tolerance)) return;
  for (int corner = 0; corner < 1 << kind.dim; corner++)
    if (corner_vertex(s->mesh, s->cell, corner) == node->index) return;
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

static void search_tree(Search *s, const TreePoint *nodes, int count) {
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
  Search s = {.mesh = mesh};
  int count = 0;
  TreePoint *nodes = exterior_nodes(pool, &s, &count);
  kd_tree_sort(nodes, count);
  double *geometry = NEW_ARRAY(pool, double, kernel_geometry_size(mesh->map, true));
  for (int side = 0; side < facets * mesh->cell_count; side++) {
    if (s.hanging) break;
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
