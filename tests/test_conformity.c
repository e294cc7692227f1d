#include "runtime/mesh/building/builder.h"
#include "runtime/mesh/search/locate.h"
#include "runtime/spaces/transfer.h"
#include "tests/plain.h"
#include "tests/support.h"

enum { DEGREE = 4 };

// Two distorted cells that meet in the plane x = 1, each in its own rotation, with shuffled
// vertices.
static const Mesh *two_cells(Pool *scratch, const int *rotations) {
  double nodes[12][3];
  int numbers[12];
  for (int v = 0; v < 12; v++) {
    const int grid[3] = {v % 3, v / 3 % 2, v / 6}, other = random_below(v + 1);
    for (int c = 0; c < 3; c++)
      nodes[v][c] = grid[c] + (c == 0 && grid[0] == 1 ? 0 : 0.15 * random_uniform());
    numbers[v] = v;
    numbers[v] = numbers[other];
    numbers[other] = v;
  }
  MeshBuilder *builder = builder_create(scratch, "two cells", 3);
  for (int cell = 0; cell < 2; cell++) {
    int corners[8];
    double points[8][3];
    for (int c = 0; c < 8; c++) {
      const int own = rotated_corner(rotation(rotations[cell]), c),
                v = cell + own % 2 + 3 * (own / 2);
      corners[c] = numbers[v];
      for (int i = 0; i < 3; i++) points[c][i] = nodes[v][i];
    }
    builder_add_cell(builder, cell, corners,
                     legendre_from_values(scratch, equispaced_points(scratch, 2), 2), points[0],
                     NO_TAG);
  }
  return mesh_create(scratch, problem->context->team, builder_finish(builder), 0);
}

static Jet evaluate(Pool *scratch, const Space *space, Vec vector, int cell, const double *x) {
  const Layout layout = layout_of_field(space, 0);
  State state = state_create(scratch, &layout);
  const double *entries;
  double xi[3], *coefficients = NEW_ARRAY(scratch, double, space->element.size);
  PETSC(VecGetArrayRead(vector, &entries));
  state_read(&state, &layout, entries);
  values_read_cell(state.fields[0], cell, NULL, 1, coefficients);
  PETSC(VecRestoreArrayRead(vector, &entries));
  assert_true(map_invert(space->mesh->base->map, cell_map(space->mesh, cell), x, xi));
  const PlainPoint at = plain_point(scratch, space, interval_create(scratch, DEGREE), cell, xi);
  return plain_field(&at, coefficients);
}

// Traces agree across the face, and the matrix of d gives the true derivative on both sides.
static void check_pair(Pool *scratch, const Space *space, const Space *next) {
  const Team *team = space->mesh->team;
  const int k = space->element.k;
  const double x[3] = {1, 0.5 + 0.3 * random_uniform(), 0.5 + 0.3 * random_uniform()};
  Vec u = vector_create(scratch, team, space_size(space, SPAN_WHOLE)),
      du = vector_create(scratch, team, space_size(next, SPAN_WHOLE));
  vector_fill_random(space, SPAN_WHOLE, k, u);
  PETSC(MatMult(derivative_matrix(scratch, space, next, SPAN_WHOLE), u, du));
  Jet sides[2];
  for (int cell = 0; cell < 2; cell++) {
    sides[cell] = evaluate(scratch, space, u, cell, x);
    const Jet derivative = evaluate(scratch, next, du, cell, x);
    for (int i = 0; i < 3; i++) {
      assert_near(derivative.part[0][i], sides[cell].part[1][i], 1e-10);
      assert_near(derivative.part[1][i], 0, 1e-9);
    }
  }
  for (int i = 0; i < 3; i++)
    if ((k == 1) == (i > 0)) assert_near(sides[0].part[0][i], sides[1].part[0][i], 1e-11);
  assert_between(fabs(sides[0].part[0][k == 1]), 1e-6, 1e3);
}

TEST(spaces_conform_in_all_relative_rotations) {
  for (int pair = 0; pair < 24 * 24; pair++) {
    Pool *scratch = pool_create(pool);
    const Constraints none = {.by_facet_groups = (int[]){FREE}, .on_exterior = FREE};
    const Space *space = space_create(scratch, two_cells(scratch, (int[]){pair / 24, pair % 24}),
                                      simd_default(), 0, DEGREE, none);
    for (int k = 0; k < 3; k++) {
      const Space *next = space_sibling(scratch, space, k + 1, DEGREE);
      check_pair(scratch, space, next);
      space = next;
    }
    pool_destroy(scratch);
  }
}

static double largest_entry_of_product(Mat left, Mat right) {
  Mat product;
  double norm;
  PETSC(MatMatMult(left, right, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
  PETSC(MatNorm(petsc_own(pool, product), NORM_INFINITY, &norm));
  return norm;
}

TEST(d_of_d_vanishes_on_an_unstructured_mesh) {
  load_riesz_map(FAMILY_H1);
  set_mesh_file("split-tets.msh");
  set("dirichlet.0.on", "['floor']");
  set("degree", "3");
  const Space *spaces[4] = {
      job_spaces(problem->context, pool, prepared_job(problem, pool))->layout.spaces[0]};
  Mat d[3];
  for (int k = 0; k < 3; k++) {
    spaces[k + 1] = space_sibling(pool, spaces[0], k + 1, 3);
    d[k] = derivative_matrix(pool, spaces[k], spaces[k + 1], SPAN_WHOLE);
    if (k) assert_near(largest_entry_of_product(d[k], d[k - 1]), 0, 1e-13);
  }
}

RUN(CASE(spaces_conform_in_all_relative_rotations), CASE(d_of_d_vanishes_on_an_unstructured_mesh))
