// The direct strategy, the choice between it and the multigrid, and the turn from one to the other.
// ranks: 1 2 3
#include "tests/support.h"

#include "runtime/direct/factor.h"
#include "runtime/operators/fields.h"

#include <string.h>

static const char *strategy_used(void) {
  return json_string_value(json_object_get(json_object_get(problem->report, "solver"), "strategy"));
}

static const char *reason_for(const char *name) {
  size_t i;
  json_t *choice;
  json_array_foreach(
      json_object_get(problem->report, "plan"), i,
      choice) if (string_equal(json_string_value(json_object_get(choice, "choice")),
                               name)) return json_string_value(json_object_get(choice, "reason"));
  return "";
}

// The factor is exact, so one more solve only confirms its answer.
static void assert_strategies_agree(const char *path) {
  set("solver", "{'strategy': 'multigrid', 'rtol': 1e-10}");
  solve_quietly();
  assert_string_equal(strategy_used(), "multigrid");
  const double expected = result(path);
  set("solver", "{'strategy': 'direct'}");
  assert_int_equal(solve_quietly(), 2);
  assert_string_equal(strategy_used(), "direct");
  assert_close(result(path), expected, 1e-8);
}

TEST(every_space_is_factored_on_cells_of_any_orientation) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    load_riesz_map(family);
    set_mesh_file("split-tets.msh");
    set("degree", family == FAMILY_HDIV ? "3" : "2");
    assert_strategies_agree("functionals.work");
  }
}

static void pose_complex_advection(void) {
  pose(
      "{'mesh': {'box': {'cells': [3, 1], 'periodic': ['y']}}, 'degree': 5, 'fields': {'u': "
      "{'space': 'H1', 'test': 'v'}}, 'bilinear': '(inner(grad(u), grad(v)) + (3 + "
      "1j)*inner(u.dx(0), v))*dx + 2j*inner(u, v)*ds(xmax)', 'linear': 'inner(cos(2*pi*y), v)*dx + "
      "inner(1, v)*dx', 'dirichlet': [{'on': ['xmin'], 'value': '1j'}], 'functionals': {'m': "
      "'real(inner(u, u))*dx'}}");
}

TEST(so_is_a_complex_form_with_no_symmetry_and_facet_terms) {
  pose_complex_advection();
  assert_strategies_agree("functionals.m");
}

TEST(and_a_saddle_point) {
  load_case("darcy-si");
  assert_strategies_agree("functionals.outflow ratio");
}

TEST(petsc_stands_in_for_mumps) {
  pose_complex_advection();
  solve_quietly();
  const double expected = result("functionals.m");
  PETSC(PetscOptionsSetValue(NULL, "-direct_pc_factor_mat_solver_type", "petsc"));
  set("degree", "6");
  solve_quietly();
  PETSC(PetscOptionsClearValue(NULL, "-direct_pc_factor_mat_solver_type"));
  assert_string_equal(strategy_used(), "direct");
  assert_close(result("functionals.m"), expected, 1e-4);
}

// With k^2 = 2 pi^2, the interior of each unit square resonates, though the whole strip does not.
TEST(a_cell_that_resonates_is_not_condensed) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [2, 1]}}, 'degree': 12, 'fields': {'u': "
       "{'space': 'H1', 'test': 'v'}}, 'coefficients': {'U': 'x*sin(pi*y)'}, 'exact': {'u': 'U'}, "
       "'bilinear': '(inner(grad(u), grad(v)) - 2*pi^2*u*v)*dx', 'linear': '-pi^2*U*v*dx + "
       "sin(pi*y)*v*ds(xmax)', 'dirichlet': [{'on': ['xmin', 'ymin', 'ymax']}], 'solver': "
       "{'strategy': 'direct'}}");
  assert_int_equal(solve_quietly(), 2);
  assert_between(result("errors.u.l2"), 0, 1e-9);
}

// The Dirichlet Laplacian of the unit square has the eigenvalues pi^2 (m^2 + n^2).
TEST(the_inertia_counts_the_eigenvalues_below_a_point) {
  const double points[] = {1.5, 4, 6, 9, 11};
  const int counts[] = {0, 1, 3, 4, 6};
  pose("{'mesh': {'box': {'cells': [2, 1]}}, 'degree': 8, 'fields': {'u': {'space': 'H1', 'test': "
       "'v'}}, 'bilinear': 'inner(grad(u), grad(v))*dx', 'eigenproblem': {'mass': 'u*v*dx', "
       "'count': 1}, 'dirichlet': [{'on': 'boundary'}]}");
  solve();
  const Solution *s = problem->solution;
  for (int i = 0; i < LENGTH(points); i++) {
    const FactorRequest request = {
        .sum = {{FORM_BILINEAR, FORM_MASS}, {1, -points[i] * M_PI * M_PI}, 2},
        .counts_inertia = true};
    assert_int_equal(factor_negative_count(
                         factor_create(pool, &s->job->discretisation, &s->spaces->layout, request)),
                     counts[i]);
  }
}

// Two sheets of copper float between three layers of PTFE, whose conductivity is 1e23 times less.
TEST(floating_metal_gets_its_potential) {
  pose("{'mesh': {'box': {'cells': [6, 2], 'upper': [0.006, 0.01]}}, 'degree': 3, 'fields': {'V': "
       "{'space': 'H1', 'test': 'v'}}, 'coefficients': {'s': 'conditional(abs(abs(x - 0.0025) - "
       "0.001) < 0.0005, 6e7, 6e-16)'}, 'bilinear': 's*inner(grad(V), grad(v))*dx', 'linear': 0, "
       "'dirichlet': [{'on': ['xmin']}, {'on': ['xmax'], 'value': 400}], 'probes': {'a': {'at': "
       "[0.0015, 0.005], 'value': 'V'}, 'b': {'at': [0.0035, 0.005], 'value': 'V'}}}");
  solve_quietly();
  assert_close(result("probes.a"), 100, 1e-5);
  assert_close(result("probes.b"), 200, 1e-5);
  set("solver.strategy", "multigrid");
  if (riesz_solve(problem) == RIESZ_OK) assert_close(result("probes.b"), 200, 1e-5);
}

// Only a - 0.7 b enters the form, and no survey of the terms shows that.
static void pose_unknown_null_space(const char *load) {
  pose("{'mesh': {'box': {'cells': [3, 2]}}, 'degree': 3, 'fields': {'a': {'space': 'H1', 'test': "
       "'v'}, 'b': {'space': 'H1', 'test': 'w'}}, 'bilinear': '(inner(grad(a - 0.7*b), grad(v - "
       "0.7*w)) + "
       "(a - 0.7*b)*(v - 0.7*w))*dx', 'linear': '%s', 'probes': {'d': {'at': [0.3, 0.4], 'value': "
       "'a - "
       "0.7*b'}}}",
       load);
}

TEST(a_null_space_that_is_not_known_gets_a_warning) {
  pose_unknown_null_space("2*(v - 0.7*w)*dx");
  solve();
  assert_close(result("probes.d"), 2, 1e-7);
  assert_non_null(strstr(riesz_report(problem), "one of many"));
}

TEST(and_a_load_that_misses_it_has_no_solution) {
  pose_unknown_null_space("(2*v - w)*dx");
  assert_int_not_equal(riesz_solve(problem), RIESZ_OK);
}

// A boundary layer at a Peclet number of 20,000, whose solution is x away from the outlet.
static void pose_strong_advection(void) {
  pose(
      "{'mesh': {'box': {'cells': [12, 12]}}, 'degree': 6, 'fields': {'u': {'space': 'H1', 'test': "
      "'v'}}, 'bilinear': '(5e-5*inner(grad(u), grad(v)) + u.dx(0)*v)*dx', 'linear': 'v*dx + "
      "5e-5*v*ds(xmax)', 'dirichlet': [{'on': ['xmin']}], 'probes': {'u': {'at': [0.7, 0.5], "
      "'value': 'u'}}, 'solver': {'coarse': 'cholesky'}}");
}

TEST(auto_turns_to_the_factor_when_the_iteration_lags) {
  pose_strong_advection();
  assert_in_range(solve_quietly(), 20, 300);
  assert_string_equal(strategy_used(), "direct");
  assert_non_null(strstr(reason_for("strategy"), "the multigrid left a residual"));
  assert_close(result("probes.u"), 0.7, 1e-8);
}

TEST(but_a_named_strategy_or_a_low_limit_holds) {
  pose_strong_advection();
  set("solver.max_iterations", "30");
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  assert_string_equal(strategy_used(), "multigrid");
  set("solver", "{'strategy': 'multigrid'}");
  set("mesh.box.cells", "[12, 1]");
  set("degree", "3");
  riesz_solve(problem);
  assert_string_equal(strategy_used(), "multigrid");
}

TEST(auto_goes_by_the_form_and_the_cost) {
  load_riesz_map(FAMILY_HCURL);
  set_box(3, 2, false);
  set("degree", "2");
  assert_ok(riesz_check(problem));
  assert_string_equal(strategy_used(), "multigrid");
  set("coefficients.beta", "1j");
  assert_ok(riesz_check(problem));
  assert_string_equal(strategy_used(), "direct");
  set_box(3, 8, false);
  set("degree", "5");
  assert_ok(riesz_check(problem));
  assert_string_equal(strategy_used(), "multigrid");
  assert_non_null(strstr(reason_for("strategy"), "GiB"));
}

TEST(a_factor_that_cannot_fit_is_refused_with_its_size) {
  load_riesz_map(FAMILY_HCURL);
  set_box(3, 24, false);
  set("degree", "5");
  set("solver.strategy", "direct");
  assert_refused(riesz_check(problem), "GiB of memory");
}

RUN(CASE(every_space_is_factored_on_cells_of_any_orientation),
    CASE(so_is_a_complex_form_with_no_symmetry_and_facet_terms), CASE(and_a_saddle_point),
    CASE(petsc_stands_in_for_mumps), CASE(a_cell_that_resonates_is_not_condensed),
    CASE(the_inertia_counts_the_eigenvalues_below_a_point), CASE(floating_metal_gets_its_potential),
    CASE(a_null_space_that_is_not_known_gets_a_warning),
    CASE(and_a_load_that_misses_it_has_no_solution),
    CASE(auto_turns_to_the_factor_when_the_iteration_lags),
    CASE(but_a_named_strategy_or_a_low_limit_holds), CASE(auto_goes_by_the_form_and_the_cost),
    CASE(a_factor_that_cannot_fit_is_refused_with_its_size))
