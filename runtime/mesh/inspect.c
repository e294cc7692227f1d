#include "runtime/mesh/inspect.h"

#include <math.h>
#include <stdlib.h>

static const double *cell_map(const BaseMesh *mesh, int cell) {
  return mesh->maps + (long)cell * map_size(mesh->map);
}

// The determinant over the lengths of the columns: 1 for right angles, and 0 for a flat cell.
static double squareness(const MappedPoint *point) {
  double lengths = 1;
  for (int j = 0; j < 3; j++)
    lengths *= hypot(hypot(point->jacobian[0][j], point->jacobian[1][j]), point->jacobian[2][j]);
  return lengths == 0 ? 0 : jacobian_determinant(point) / lengths;
}

// A straight angle on the cell's boundary does no harm, as no Gauss point lies there.
static const char *cell_fault(MapGrid *grid, const double *map, int per_axis) {
  const double tolerance = 1e-9;
  const MappedPoint *points = map_grid_evaluate(grid, map);
  const char *fault = NULL;
  for (int i = 0; i < grid->count; i++) {
    bool is_inside = true;
    for (int a = 0, rest = i; a < grid->kind.dim; a++, rest /= per_axis)
      is_inside &= rest % per_axis % (per_axis - 1) != 0;
    const double measure = squareness(&points[i]);
    if (!isfinite(measure)) return "has a coordinate that is not finite, or too large";
    if (measure < -tolerance) return "is tangled: its Jacobian changes sign";
    if (is_inside && measure < tolerance) fault = "is flat: it has no volume";
  }
  return fault;
}

void inspect_cells(Pool *pool, BaseMesh *mesh) {
  const int per_axis = 2 * mesh->map.degree + 1;
  MapGrid *grid = map_grid_uniform(pool, mesh->map, equispaced_points(pool, per_axis), per_axis);
  double lower[MAX_DIM] = {INFINITY, INFINITY, INFINITY},
         upper[MAX_DIM] = {-INFINITY, -INFINITY, -INFINITY};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const char *fault = cell_fault(grid, cell_map(mesh, cell), per_axis);
    const double *centre = grid->points[grid->count / 2].x;
    if (fault)
      fail_input("%s: element %ld, near (%.4g, %.4g, %.4g), %s", mesh->name, mesh->labels[cell],
                 centre[0], centre[1], centre[2], fault);
    for (int i = 0; i < grid->count; i++)
      for (int c = 0; c < MAX_DIM; c++) {
        lower[c] = fmin(lower[c], grid->points[i].x[c]);
        upper[c] = fmax(upper[c], grid->points[i].x[c]);
      }
  }
  for (int c = 0; c < MAX_DIM; c++) mesh->diameter = hypot(mesh->diameter, upper[c] - lower[c]);
}

typedef struct {
  bool is_right_handed;
  int far_vertex; // across the facet from its origin
} FacetView;

static FacetView view_facet(const BaseMesh *mesh, int side) {
  const int dim = mesh->map.dim, *vertices = mesh->vertices + ((long)(side / (2 * dim)) << dim);
  const Frame frame = entity_frame(dim, facet_entity(dim, side % (2 * dim)), vertices);
  const int swaps = (frame.axis[0] > frame.axis[1]) + (frame.axis[0] > frame.axis[2]) +
                    (frame.axis[1] > frame.axis[2]);
  const int far_corner =
      entity_first_corner(frame_entity(frame, entity_through((1 << (dim - 1)) - 1, 0)));
  return (FacetView){(swaps + count_axes(frame.flips)) % 2 == 0, vertices[far_corner]};
}

void inspect_neighbours(const BaseMesh *mesh, int side, int other_side) {
  const FacetView a = view_facet(mesh, side), b = view_facet(mesh, other_side);
  const int facets = 2 * mesh->map.dim;
  if (a.far_vertex != b.far_vertex || a.is_right_handed == b.is_right_handed)
    fail_input("%s: elements %ld and %ld are tangled: they overlap at the face they share",
               mesh->name, mesh->labels[side / facets], mesh->labels[other_side / facets]);
}

static int find_root(int *parent, int vertex) {
  while (parent[vertex] != vertex) vertex = parent[vertex] = parent[parent[vertex]];
  return vertex;
}

static int count_parts(Pool *pool, const BaseMesh *mesh) {
  int *parent = NEW_ARRAY(pool, int, mesh->vertex_count), parts = mesh->vertex_count;
  for (int v = 0; v < mesh->vertex_count; v++) parent[v] = v;
  for (long i = 1; i < (long)mesh->cell_count << mesh->map.dim; i++) {
    if (i % (1 << mesh->map.dim) == 0) continue;
    const int a = find_root(parent, mesh->vertices[i]),
              b = find_root(parent, mesh->vertices[i - 1]);
    parts -= a != b;
    parent[a] = b;
  }
  return parts;
}

typedef struct {
  double height; // along a direction that no mesh is aligned with
  double x[MAX_DIM], tolerance;
} Vertex;

static int compare_heights(const void *a, const void *b) {
  const double difference = ((const Vertex *)a)->height - ((const Vertex *)b)->height;
  return (difference > 0) - (difference < 0);
}

static double distance(const double *a, const double *b) {
  return hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
}

static const double *find_twin_vertices(Pool *pool, const BaseMesh *mesh) {
  Vertex *vertices = NEW_ARRAY(pool, Vertex, mesh->vertex_count);
  MapGrid *grid = map_grid_uniform(pool, mesh->map, equispaced_points(pool, 2), 2);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const MappedPoint *corners = map_grid_evaluate(grid, cell_map(mesh, cell));
    for (int c = 0; c < grid->count; c++) {
      const double *x = corners[c].x;
      double shortest = INFINITY;
      for (int a = 0; a < mesh->map.dim; a++)
        shortest = fmin(shortest, distance(x, corners[c ^ 1 << a].x));
      vertices[mesh->vertices[(long)cell * grid->count + c]] = (Vertex){
          0.5701 * x[0] + 0.3137 * x[1] + 0.7559 * x[2], {x[0], x[1], x[2]}, 1e-6 * shortest};
    }
  }
  qsort(vertices, (size_t)mesh->vertex_count, sizeof *vertices, compare_heights);
  for (const Vertex *v = vertices, *end = vertices + mesh->vertex_count; v < end; v++)
    for (const Vertex *w = v + 1; w < end && w->height - v->height <= v->tolerance; w++)
      if (distance(v->x, w->x) <= v->tolerance) return v->x;
  return NULL;
}

const char *inspect_connections(Pool *pool, BaseMesh *mesh) {
  mesh->part_count = count_parts(pool, mesh);
  const double *twin = find_twin_vertices(pool, mesh);
  if (twin)
    return string_format(
        pool,
        "cells touch without sharing nodes, as at (%.4g, %.4g, %.4g), and are solved with a "
        "boundary between them. In Gmsh, Coherence or BooleanFragments joins them",
        twin[0], twin[1], twin[2]);
  if (mesh->part_count > 1)
    return string_format(
        pool,
        "the mesh has %d parts that share no nodes; where they touch, they are solved with a "
        "boundary between them",
        mesh->part_count);
  return NULL;
}
