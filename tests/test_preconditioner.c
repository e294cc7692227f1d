// ranks: 1 2
#include "runtime/parallel/events.h"
#include "runtime/preconditioners/coarse/amg.h"
#include "runtime/preconditioners/condensation/condenser.h"
#include "tests/support.h"

#include <string.h>

static Vec random_vector(const Space *space, int seed) {
  Vec vector = vector_create(pool, space->mesh->team, space_size(space, SPAN_WHOLE));
  vector_fill_random(space, SPAN_WHOLE, seed, vector);
  return vector;
}

static void pose_map(Family family, int dim, int degree, bool is_distorted) {
  load_riesz_map(family);
  set_box(dim, 3, is_distorted);
  set("degree", "%d", degree);
  set("linear", "{'random': 1}");
  set("functionals", "null");
  set("dirichlet.0.on", "['xmin', 'ymax']");
}

// For any x and b = A x: extending x's interface by b gives x back, and S x is b condensed.
static void check_condensation(void) {
  const Job *job = prepared_job(problem, pool);
  const Spaces *spaces = job_spaces(problem->context, pool, job);
  const Space *space = spaces->layout.spaces[0];
  const int size = space_size(space, SPAN_WHOLE);
  Condenser *condenser =
      condenser_create(pool, space, assemble_diagonals(pool, &job->discretisation, FORM_BLOCK, 0),
                       (CondenserUse){.applies_schur = true});
  Vec x = random_vector(space, 1), b = vector_like(pool, x);
  PETSC(MatMult(job_operator(pool, job, spaces), x, b));
  const double *xs, *bs;
  double largest, *found = NEW_ARRAY(pool, double, size), *interface = local_array(pool, space),
                  *reduced = local_array(pool, space);
  PETSC(VecNorm(b, NORM_INFINITY, &largest));
  PETSC(VecGetArrayRead(x, &xs));
  PETSC(VecGetArrayRead(b, &bs));
  memcpy(interface, xs, (size_t)space->owned_interface * sizeof(double));
  condenser_extend(condenser, 1, bs, interface, found);
  for (int i = 0; i < size; i++) assert_near(found[i], xs[i], 1e-9);
  condenser_eliminate(condenser, bs, reduced);
  condenser_subtract(condenser, interface, reduced);
  for (int i = 0; i < space->owned_interface; i++) assert_near(reduced[i], 0, 1e-12 * largest);
  PETSC(VecRestoreArrayRead(b, &bs));
  PETSC(VecRestoreArrayRead(x, &xs));
}

TEST(the_auxiliary_operator_is_the_true_one_on_cartesian_cells) {
  for (int dim = 2; dim <= 3; dim++)
    for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
      for (int degree = 2; degree <= 5; degree += 3) {
        pose_map(family, dim, degree, false);
        set("mesh.box.upper", dim == 3 ? "[1, 2, 0.3]" : "[2, 0.3]");
        set("coefficients.alpha", "3");
        set("coefficients.beta", "conditional(x < 2/3, 0.5, 7)");
        check_condensation();
      }
}

static void check_symmetric_and_positive(void) {
  const Job *job = prepared_job(problem, pool);
  const Spaces *spaces = job_spaces(problem->context, pool, job);
  Mat inverse = job_setup(problem->context, pool, job, spaces)->preconditioner->inverse;
  Vec x = random_vector(spaces->layout.spaces[0], 5),
      y = random_vector(spaces->layout.spaces[0], 6);
  Vec px = vector_like(pool, x), py = vector_like(pool, x);
  PETSC(MatMult(inverse, x, px));
  PETSC(MatMult(inverse, y, py));
  assert_true(vector_dot(x, px) > 0);
  const double one_way = vector_dot(y, px), other_way = vector_dot(x, py),
               scale = sqrt(vector_dot(x, px) * vector_dot(y, py));
  assert_near(one_way, other_way, 1e-11 * scale);
}

TEST(every_relaxation_is_symmetric_and_converges) {
  for (int dim = 2; dim <= 3; dim++)
    for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
      for (int i = 0; i < 2 * LENGTH(relaxation_names); i++) {
        pose_map(family, dim, 3, true);
        set("solver", "{'relaxation': '%s', 'vertex_factor': '%s'}", relaxation_names[i / 2],
            vertex_factor_names[i % 2]);
        check_symmetric_and_positive();
        assert_in_range(solve(), 1, 28);
      }
}

TEST(every_coarse_solver_is_symmetric_and_converges) {
  for (int dim = 2; dim <= 3; dim++)
    for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
      for (CoarseMethod method = COARSE_CHOLESKY; method <= COARSE_AMG; method++) {
        pose_map(family, dim, 2, true);
        set("mesh.refine", "%d", 4 - dim);
        set("solver.coarse", "%s", coarse_names[method]);
        check_symmetric_and_positive();
        assert_in_range(solve(), 1, 22);
      }
}

TEST(a_large_mesh_gets_a_coarse_solver_of_linear_cost) {
  const char *const cases[][2] = {
      {"{'box': {'cells': [8, 8, 8]}}", "cholesky"},
      {"{'box': {'cells': [41, 41, 41]}}", "amg"},
      {"{'box': {'cells': [6, 6, 6], 'upper': [1, 1, 0.01]}, 'refine': 2}", "cholesky"},
      {"{'box': {'cells': [6, 6, 6]}, 'refine': 2}", "gmg"}};
  pose_map(FAMILY_HCURL, 3, 2, false);
  for (int i = 0; i < LENGTH(cases); i++) {
    set("mesh", "%s", cases[i][0]);
    assert_ok(riesz_check(problem));
    assert_string_equal(
        json_string_value(json_object_get(json_object_get(problem->report, "solver"), "coarse")),
        HAS_AMG || i != 1 ? cases[i][1] : "cholesky");
  }
}

// With lengths times L, the same problem has alpha L^2 in place of alpha.
static int solve_rescaled(double length, double size) {
  set("mesh", "{'box': {'cells': [2, 2, 2], 'upper': [%g, %g, %g]}, 'refine': 1}", length,
      0.7 * length, 0.1 * length);
  set("coefficients", "{'alpha': %g, 'beta': %g, 'f': '[1 + y/%g, x/%g, 1]'}",
      size * length * length, size, length, length);
  return solve();
}

TEST(every_coarse_solver_is_the_same_in_any_units) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (CoarseMethod method = COARSE_CHOLESKY; method <= COARSE_AMG; method++) {
      pose_map(family, 3, 2, false);
      set("linear", family == FAMILY_H1 ? "f[0]*v*dx" : "inner(f, v)*dx");
      set("solver.coarse", "%s", coarse_names[method]);
      const int plain = solve_rescaled(1, 1);
      assert_near(solve_rescaled(1e-15, 1e-15), plain, 2);
      assert_near(solve_rescaled(1e15, 1e15), plain, 2);
    }
}

static double *damping_scale(void) {
  const Job *job = prepared_job(problem, pool);
  return job_setup(problem->context, pool, job, job_spaces(problem->context, pool, job))
      ->preconditioner->damping_scale;
}

// No eigenvalue is estimated on these cells, so the cycle must stay positive with a margin.
TEST(weighted_stars_suit_any_mass_and_need_no_estimate) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int power = -8; power <= 8; power += 8) {
      pose_map(family, 3, 6, false);
      set("mesh.box.upper", "[1, 0.7, 0.4]");
      set("coefficients.beta", "1e%d", power);
      assert_in_range(solve(), 1, 15);
      double *scale = damping_scale();
      *scale = 1.2;
      assert_in_range(solve(), 1, 20);
      assert_near(*scale, 1.2, 0);
    }
}

TEST(the_additive_cycle_is_symmetric_and_robust_in_the_degree) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int degree = 3; degree <= 9; degree += 6) {
      pose_map(family, 3, degree, false);
      set("mesh.box.map", "[x + 0.4*y, y + 0.3*z, z]");
      const long schur_calls = event_totals(EVENT_SCHUR).calls;
      check_symmetric_and_positive();
      assert_in_range(solve(), 1, 24);
      assert_int_equal(event_totals(EVENT_SCHUR).calls, schur_calls);
    }
}

TEST(a_cycle_that_is_damped_too_little_mends_itself) {
  pose_map(FAMILY_HCURL, 3, 3, true);
  double *scale = damping_scale();
  *scale = 1.7;
  assert_in_range(solve(), 1, 40);
  assert_between(*scale, 0.6, 1.2);
}

// Patch sizes go with p - 1, so that is the degree that doubles.
TEST(factors_grow_as_the_cube_of_the_degree) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    double nonzeros[2];
    for (int i = 0; i < 2; i++) {
      pose_map(family, 3, i ? 13 : 7, true);
      set_box(3, 2, true);
      assert_in_range(solve(), 1, 24);
      nonzeros[i] = result("factor_nonzeros");
    }
    assert_between(log2(nonzeros[1] / nonzeros[0]), 2, 3.05);
  }
}

RUN(CASE(the_auxiliary_operator_is_the_true_one_on_cartesian_cells),
    CASE(every_relaxation_is_symmetric_and_converges),
    CASE(every_coarse_solver_is_symmetric_and_converges),
    CASE(a_large_mesh_gets_a_coarse_solver_of_linear_cost),
    CASE(every_coarse_solver_is_the_same_in_any_units),
    CASE(weighted_stars_suit_any_mass_and_need_no_estimate),
    CASE(the_additive_cycle_is_symmetric_and_robust_in_the_degree),
    CASE(a_cycle_that_is_damped_too_little_mends_itself),
    CASE(factors_grow_as_the_cube_of_the_degree))
