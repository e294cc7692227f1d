// Layers round random vertices, edges and facets leave a sound mesh of the same domain.
#include "runtime/mesh/grading/grade.h"
#include "runtime/mesh/grading/wedges.h"
#include "runtime/mesh/search/point_index.h"
#include "tests/support.h"

// The mesh of a form whose key "mesh" has this value.
static const BaseMesh *read_mesh(const char *mesh) {
  load_riesz_map(FAMILY_H1);
  set("mesh", "%s", mesh);
  set("degree", "1");
  set("dirichlet", "null");
  assert_ok(riesz_check(problem));
  return problem->job->base->mesh;
}

// Facets are chosen in whole groups too, since a user's surfaces are connected.
static int *random_layers(const BaseMesh *mesh) {
  const int dim = mesh->map.dim, *start = mesh->topology.start;
  int *layers = NEW_ARRAY(pool, int, start[dim]);
  for (int m = 0; m < dim; m++)
    for (int count = random_below(2) ? random_below(6) : 0; count > 0; count--)
      layers[start[m] + random_below(start[m + 1] - start[m])] = 1 + random_below(2);
  const int group = random_below(2 * mesh->group_count + 1);
  for (int side = 0; side < 2 * dim * mesh->cell_count; side++)
    if (set_contains(mesh, mesh->facets[side].groups, group))
      layers[topology_entity(&mesh->topology, side / (2 * dim),
                             facet_entity(dim, side % (2 * dim)))] = 1;
  return layers;
}

// By group, and then for the whole mesh and its exterior.
static double *measure_groups(const BaseMesh *mesh) {
  const int dim = mesh->map.dim, whole = mesh->group_count;
  const Quadrature q =
      quadrature_create(pool, (Rule){RULE_GAUSS, (dim * mesh->map.degree + 1) / 2});
  double *sizes = NEW_ARRAY(pool, double, whole + 2);
  for (int facet = -1; facet < 2 * dim; facet++) {
    const double *points[] = {q.points, q.points, q.points}, end = facet % 2 ? 1 : -1;
    int counts[] = {q.count, q.count, q.count};
    if (facet >= 0) points[facet / 2] = &end, counts[facet / 2] = 1;
    MapGrid *grid = map_grid_create(pool, mesh->map, points, counts);
    for (int cell = 0; cell < mesh->cell_count; cell++) {
      const Facet own = facet < 0 ? (Facet){.groups = mesh->cell_groups[cell]}
                                  : mesh->facets[2 * dim * cell + facet];
      if (facet >= 0 && !own.groups && !own.is_exterior) continue;
      const MappedPoint *at = map_grid_jacobians(grid, base_cell_map(mesh, cell));
      double size = 0;
      for (int i = 0; i < grid->count; i++) {
        MappedPoint point = at[i];
        assert_true(facet >= 0 || jacobian_determinant(&point) > 0);
        // A surface is measured by its flux of x, which is a polynomial as its area is not.
        for (int c = 0; facet >= 0 && c < dim && c < MAX_DIM; c++)
          point.jacobian[c][facet / 2] = end * at[i].x[c];
        double weight = jacobian_determinant(&point);
        for (int a = 0, rest = i; a < dim && a < MAX_DIM; rest /= counts[a++])
          weight *= facet >= 0 && a == facet / 2 ? 1 : q.weights[rest % q.count];
        size += weight;
      }
      if (facet < 0 || own.is_exterior) sizes[whole + (facet >= 0)] += size;
      for (int set = facet < 0 ? own.groups : own.leaving; set; set = mesh->sets[set].rest)
        sizes[mesh->sets[set].group] += size;
    }
  }
  return sizes;
}

// A point of a facet, which both of its cells name alike.
static MappedPoint point_of_side(const BaseMesh *mesh, int side) {
  const int dim = mesh->map.dim, cell = side / (2 * dim);
  const Frame frame = topology_frame(&mesh->topology, cell, facet_entity(dim, side % (2 * dim)));
  double xi[MAX_DIM] = {0};
  for (int a = 0; a < dim; a++)
    xi[frame.axis[a]] = (has_axis(frame.flips, a) ? -1 : 1) * (a == dim - 1 ? -1 : 0.3 + 0.4 * a);
  return map_point(mesh->map, base_cell_map(mesh, cell), xi);
}

static void assert_conforming(const BaseMesh *mesh) {
  const int dim = mesh->map.dim, sides = 2 * dim * mesh->cell_count;
  const int *across = wedges_create(pool, mesh).across;
  const Seam **seams = NEW_ARRAY(pool, const Seam *, sides);
  for (int s = 0; s < mesh->seam_count; s++) seams[mesh->seams[s].side] = &mesh->seams[s];
  for (int side = 0; side < sides; side++) {
    const int other = across[side];
    assert_int_equal(other < 0, mesh->facets[side].is_exterior);
    if (other < side) continue;
    assert_int_equal(across[other], side);
    assert_true(are_opposite_sides(&mesh->topology, side, other));
    assert_int_equal(mesh->facets[side].neighbour_groups, mesh->cell_groups[other / (2 * dim)]);
    MappedPoint own = point_of_side(mesh, side), moved = own;
    if (seams[side]) {
      const Motion motion = seam_motion(mesh, seams[side]);
      motion_move(&motion, own.x, moved.x);
    }
    assert_near(point_distance(moved.x, point_of_side(mesh, other).x), 0, 1e-9 * mesh->diameter);
  }
}

static void check_random_layers(const char *source, int draws) {
  const BaseMesh *base = read_mesh(source);
  const double *before = measure_groups(base);
  for (int draw = 0; draw < draws; draw++) {
    const BaseMesh *mesh = mesh_with_layers(pool, base, random_layers(base));
    assert_conforming(mesh);
    assert_int_equal(mesh->warning_count, base->warning_count);
    assert_int_equal(mesh->part_count, base->part_count);
    const double *after = measure_groups(mesh);
    for (int g = 0; g < base->group_count + 2; g++)
      assert_near(after[g], before[g], 1e-10 * before[base->group_count]);
  }
}

TEST(boxes) {
  static const char *const maps[] = {"null", "'[x + 0.2*x*y, y + 0.1*x*x]'",
                                     "'[x + 0.2*y*z, y + 0.1*x*z, z + 0.3*x*y]'"};
  for (int draw = 0; draw < 24; draw++) {
    const int dim = 2 + draw % 2;
    check_random_layers(
        string_format(pool, "{'box': {'cells': [%d, %d%s], 'map': %s, 'degree': %d}}",
                      1 + random_below(3), 1 + random_below(3), dim == 2 ? "" : ", 2",
                      maps[random_below(2) * (dim - 1)], 1 + (dim == 2) * random_below(3)),
        2);
  }
}

TEST(periodic_boxes_and_sectors) {
  check_random_layers("{'box': {'cells': [1, 2], 'periodic': ['x', 'y']}}", 10);
  check_random_layers("{'box': {'cells': [1, 2, 1], 'periodic': ['x', 'y']}}", 6);
  check_random_layers("{'box': {'cells': [2, 2, 1], 'periodic': ['y'], 'degree': 2, "
                      "'map': '[(1 + x)*cos(y), (1 + x)*sin(y), z]'}}",
                      2);
}

TEST(meshes_of_gmsh) {
  check_random_layers("{'file': '../tests/data/rhombus-2d.msh'}", 10);
  check_random_layers("{'file': '../tests/data/rhombus-tets.msh'}", 4);
  check_random_layers("{'file': 'meshes/split-tets.msh'}", 2);
  check_random_layers("{'file': 'meshes/capacitor.msh'}", 1);
}

RUN(CASE(boxes), CASE(periodic_boxes_and_sectors), CASE(meshes_of_gmsh))
