#include "runtime/mesh/checks/inspect.h"

#include "runtime/mesh/checks/contacts.h"
#include "runtime/mesh/disjoint_sets.h"

#include <math.h>

// A bound on the Jacobian's determinant over the lengths of its columns, which is 1 for right
// angles.
#define LEAST_SQUARENESS 1e-9

// A cell's faults, from the mildest to the worst.
typedef enum { SOUND, COLLAPSED, FLAT, TANGLED, NOT_FINITE } Verdict;

// `noise` is what rounding leaves of a column that should vanish, and its direction means nothing.
// A straight angle on the cell's boundary does no harm, as no Gauss point lies there.
static Verdict judge_point(const MappedPoint *point, int dim, int entity, double noise) {
  const double(*j)[MAX_DIM] = point->jacobian;
  const int along = entity_axes(entity);
  double lengths = 1;
  int vanishing = 0;
  for (int a = 0; a < dim; a++) {
    const double length = sqrt(j[0][a] * j[0][a] + j[1][a] * j[1][a] + j[2][a] * j[2][a]);
    vanishing |= (length <= noise) << a;
    lengths *= length;
  }
  const double determinant = jacobian_determinant(point);
  if (!isfinite(determinant + lengths)) return NOT_FINITE;
  if (!vanishing && determinant < -LEAST_SQUARENESS * lengths) return TANGLED;
  if (count_axes(along) == dim && (vanishing || determinant <= LEAST_SQUARENESS * lengths))
    return FLAT;
  return vanishing & along ? COLLAPSED : SOUND;
}

static Verdict judge_cell(MapGrid *grid, const double *map) {
  const MappedPoint *points = map_grid_jacobians(grid, map);
  const double noise = grid->kind.degree * map_rounding_distance(grid->kind, map);
  Verdict worst = SOUND;
  for (int i = 0; i < grid->count; i++) {
    const Verdict verdict = judge_point(&points[i], grid->kind.dim, grid->entities[i], noise);
    if (verdict > worst) worst = verdict;
  }
  return worst;
}

static void pass_verdict(Pool *pool, BaseMesh *mesh, int cell, const double *centre,
                         Verdict verdict) {
  static const char *const faults[] = {[COLLAPSED] = "is collapsed: one of its edges has no length",
                                       [FLAT] = "is flat: it has no volume",
                                       [TANGLED] = "is tangled: its Jacobian changes sign",
                                       [NOT_FINITE] =
                                           "has a coordinate that is not finite, or too large"};
  if (verdict == SOUND || (verdict == COLLAPSED && mesh->collapse)) return;
  const char *text =
      string_format(pool, "element %ld, near (%.4g, %.4g, %.4g), %s", mesh->labels[cell], centre[0],
                    centre[1], centre[2], faults[verdict]);
  if (verdict == TANGLED && mesh->map.degree > 1)
    fail_input("%s: %s. Smaller elements untangle curved ones, as does Mesh.HighOrderOptimize = 2 "
               "in Gmsh",
               mesh->name, text);
  if (verdict != COLLAPSED) fail_input("%s: %s", mesh->name, text);
  mesh->collapse = text;
}

// A side is the mean of the edges along one axis.
static double aspect_of(MapKind kind, const double *map) {
  double shortest = INFINITY, longest = 0;
  for (int a = 0; a < kind.dim; a++) {
    double side = 0;
    for (int corner = 0; corner < 1 << kind.dim; corner++)
      if (!has_axis(corner, a)) side += corner_distance(kind, map, corner, corner | 1 << a);
    shortest = fmin(shortest, side);
    longest = fmax(longest, side);
  }
  return longest / shortest;
}

void inspect_cells(Pool *pool, BaseMesh *mesh) {
  const int per_axis = 2 * mesh->map.degree + 1;
  Pool *scratch = pool_create(pool);
  MapGrid *grid =
      map_grid_uniform(scratch, mesh->map, equispaced_points(scratch, per_axis), per_axis);
  double lower[MAX_DIM] = {INFINITY, INFINITY, INFINITY},
         upper[MAX_DIM] = {-INFINITY, -INFINITY, -INFINITY};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const Verdict verdict = judge_cell(grid, base_cell_map(mesh, cell));
    pass_verdict(pool, mesh, cell, grid->points[grid->count / 2].x, verdict);
    mesh->greatest_aspect =
        fmax(mesh->greatest_aspect, aspect_of(mesh->map, base_cell_map(mesh, cell)));
    for (const MappedPoint *point = grid->points; point < grid->points + grid->count; point++)
      for (int c = 0; c < MAX_DIM; c++) {
        lower[c] = point->x[c] < lower[c] ? point->x[c] : lower[c];
        upper[c] = point->x[c] > upper[c] ? point->x[c] : upper[c];
      }
  }
  for (int c = 0; c < MAX_DIM; c++) mesh->diameter = hypot(mesh->diameter, upper[c] - lower[c]);
  pool_destroy(scratch);
}

// The vertex across the facet from its origin.
static int far_vertex(const BaseMesh *mesh, int side) {
  const int dim = mesh->map.dim, cell = side / (2 * dim);
  const Frame frame = topology_frame(&mesh->topology, cell, facet_entity(dim, side % (2 * dim)));
  return mesh->vertices[((long)cell << dim) + frame_corner(frame, (1 << (dim - 1)) - 1)];
}

void inspect_neighbours(const BaseMesh *mesh, int side, int other_side) {
  const int facets = 2 * mesh->map.dim;
  if (far_vertex(mesh, side) != far_vertex(mesh, other_side) ||
      !are_opposite_sides(&mesh->topology, side, other_side))
    fail_input("%s: elements %ld and %ld are tangled: they overlap at the face they share",
               mesh->name, mesh->labels[side / facets], mesh->labels[other_side / facets]);
}

static int count_parts(Pool *pool, const BaseMesh *mesh) {
  const Topology *topology = &mesh->topology;
  int parts = topology->start[1];
  const DisjointSets sets = disjoint_sets_create(pool, parts);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int corner = 1; corner < 1 << topology->dim; corner++)
      parts -= unite_sets(sets, topology_entity(topology, cell, 0),
                          topology_entity(topology, cell, entity_through(corner, 0)));
  return parts;
}

static int count_lean_vertices(Pool *pool, const BaseMesh *mesh) {
  enum { MOST_CELLS = 4 };
  int count = 0, *cells = NEW_ARRAY(pool, int, mesh->vertex_count);
  for (long i = 0; i < (long)mesh->cell_count << mesh->map.dim; i++) cells[mesh->vertices[i]]++;
  for (int v = 0; v < mesh->vertex_count; v++) count += cells[v] && cells[v] <= MOST_CELLS;
  return count;
}

const char *inspect_connections(Pool *pool, BaseMesh *mesh) {
  mesh->lean_vertex_count = count_lean_vertices(pool, mesh);
  mesh->part_count = count_parts(pool, mesh);
  const char *contact = find_loose_contact(pool, mesh);
  if (contact || mesh->part_count == 1) return contact;
  return string_format(
      pool,
      "the mesh has %d parts that share no nodes; where they touch, they are solved with a "
      "boundary between them",
      mesh->part_count);
}
