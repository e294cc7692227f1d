// Sweeps, and forms that are given the solutions of others.
// ranks: 1 2
#include "tests/support.h"

#include <complex.h>
#include <string.h>

static double row_result(int row, const char *path) {
  return result(string_format(pool, "rows.%d.%s", row, path));
}

static double complex row_probe(int row) {
  return row_result(row, "probes.A.re") + _Complex_I * row_result(row, "probes.A.im");
}

static double complex single_probe(void) {
  return result("probes.A.re") + _Complex_I * result("probes.A.im");
}

// 20 mm of air, and then 20 mm of copper.
static void pose_skin_effect(void) {
  pose("{'mesh': {'box': {'cells': [12, 1, 1], 'upper': [0.04, 0.01, 0.01]}}, 'degree': 4,"
       " 'fields': {'A': {'space': 'Hcurl', 'test': 'v'}},"
       " 'coefficients': {'nu': 795774.715, 'sigma': 'conditional(x > 0.02, 6e7, 0)'},"
       " 'bilinear': '(nu*inner(curl(A), curl(v)) + 2j*pi*f*sigma*inner(A, v))*dx', 'linear': 0,"
       " 'dirichlet': [{'on': ['xmax', 'zmin', 'zmax']}, {'on': ['xmin'], 'value': [0, 0, 1]}],"
       " 'probes': {'A': {'at': [0.02, 0.003, 0.004], 'value': 'A[2]'}},"
       " 'sweep': {'coefficients.f': {'from': 10, 'to': 1000, 'count': 100}}}");
}

TEST(a_frequency_sweep_iterates_at_few_points_and_agrees_with_single_solves) {
  pose_skin_effect();
  set("solver.strategy", "multigrid");
  solve_quietly();
  double complex swept[100];
  int iterations = 0, iterating_points = 0;
  for (int row = 0; row < 100; row++) {
    const double complex k = csqrt(2 * _Complex_I * M_PI * 10 * (row + 1) * 6e7 / 795774.715);
    swept[row] = row_probe(row);
    assert_near(cabs(swept[row] * (1 + 0.02 * k / ctanh(0.02 * k)) - 1), 0, 1e-4);
    assert_between(row_result(row, "residual"), 0, 1e-8);
    iterations += (int)row_result(row, "iterations");
    iterating_points += row_result(row, "iterations") > 0;
  }
  assert_between(iterating_points, 2, 15);
  assert_between(result("setups"), 1, 20);
  set("sweep", "null");
  for (int row = 6; row < 100; row += 31) {
    set("coefficients.f", "%d", 10 * (row + 1));
    assert_between(iterations, 1, 10 * solve());
    assert_near(cabs(single_probe() / swept[row] - 1), 0, 1e-6);
  }
}

// These Dirichlet values have a gradient in them, so the gauge shows in the air.
TEST(every_row_has_the_gauge_of_a_single_solve) {
  pose_skin_effect();
  set("mesh.box.cells", "[4, 2, 2]");
  set("degree", "2");
  set("dirichlet", "[{'on': 'boundary', 'value': '[c*y, x, c*z*x*100]'}]");
  set("probes.A.at", "[0.013, 0.003, 0.004]");
  set("sweep",
      "{'coefficients.c': [1, 2], 'coefficients.f': {'from': 10, 'to': 1000, 'count': 12}}");
  solve_quietly();
  double complex swept[24];
  for (int row = 0; row < LENGTH(swept); row++) swept[row] = row_probe(row);
  set("sweep", "null");
  for (int row = 0; row < LENGTH(swept); row++) {
    set("coefficients.c", "%d", 1 + row / 12);
    set("coefficients.f", "%d", 10 + 90 * (row % 12));
    solve_quietly();
    assert_near(cabs(single_probe() / swept[row] - 1), 0, 1e-6);
  }
}

// u = (1 - cosh(m (x - 1/2)) / cosh(m / 2)) f / beta, with m^2 = beta / k.
static void pose_fin(void) {
  pose(
      "{'mesh': {'box': {'cells': [4, 2]}}, 'degree': 7,"
      " 'fields': {'u': {'space': 'H1', 'test': 'v'}}, 'coefficients': {'k': 1, 'beta': 4, 'f': 1},"
      " 'bilinear': '(k*inner(grad(u), grad(v)) + beta*u*v)*dx', 'linear': 'f*v*dx',"
      " 'dirichlet': [{'on': ['xmin', 'xmax']}], 'probes': {'u': {'at': [0.5, 0], 'value': 'u'}},"
      " 'functionals': {'total': 'u*dx'}}");
}

static double fin_middle(double k, double beta) {
  return (1 - 1 / cosh(sqrt(beta / k) / 2)) / beta;
}

TEST(every_combination_gets_a_row) {
  pose_fin();
  set("sweep", "{'coefficients.k': [1, 0.1, 1e6], 'coefficients.beta': [4, 5]}");
  solve_quietly();
  for (int row = 0; row < 6; row++) {
    const double k = row_result(row, "set.coefficients.k");
    assert_near(k, ((double[]){1, 0.1, 1e6})[row / 2], 0);
    assert_close(row_result(row, "probes.u"), fin_middle(k, 4 + row % 2), 1e-7);
  }
  assert_near(result("probes.u"), row_result(5, "probes.u"), 0);
  assert_int_equal(result("kernels.compiled"), 1);
}

TEST(a_change_of_the_load_keeps_the_setup) {
  pose_fin();
  set("sweep", "{'coefficients.f': [1, 'x', '3 - 2*x']}");
  solve_quietly();
  assert_int_equal(result("setups"), 1);
  assert_int_equal(row_result(2, "iterations") < row_result(0, "iterations") / 2, true);
  assert_close(result("probes.u"), 2 * fin_middle(1, 4), 1e-7);
}

TEST(an_operator_that_is_no_short_sum_is_swept_too) {
  pose_fin();
  set("coefficients.k", "1 + 50*exp(-30*(y - c)^2)");
  set("sweep", "{'coefficients.c': {'from': 0, 'to': 1, 'count': 17}}");
  solve_quietly();
  for (int row = 0; row < 8; row++)
    assert_close(row_result(row, "functionals.total"), row_result(16 - row, "functionals.total"),
                 1e-7);
}

TEST(the_degree_and_the_mesh_are_swept) {
  pose_fin();
  set("sweep", "{'mesh.refine': [0, 1], 'degree': [1, 2]}");
  solve_quietly();
  const double exact = (1 - tanh(1)) / 4;
  for (int row = 0; row < 2; row++)
    assert_near(log2((row_result(row, "functionals.total") - exact) /
                     (row_result(row + 2, "functionals.total") - exact)),
                2 * (row + 1), 0.1);
}

TEST(an_operator_that_turns_singular_is_noticed) {
  pose_fin();
  set("dirichlet", "null");
  set("sweep", "{'coefficients.beta': [2, 0, 2.5]}");
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  assert_non_null(strstr(riesz_error(), "1 of 3 points failed"));
  assert_non_null(strstr(riesz_error(), "does not fit"));
  assert_int_equal(result("converged"), 0);
  assert_int_equal(row_result(1, "converged"), 0);
  assert_close(row_result(2, "probes.u"), 0.4, 1e-7);
}

TEST(a_point_that_fails_is_marked_and_the_rest_go_on) {
  pose_fin();
  set("sweep", "{'solver.max_iterations': [1, 'many', 100]}");
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  for (int row = 0; row < 3; row++) assert_int_equal(row_result(row, "converged"), row == 2);
  assert_close(result("probes.u"), fin_middle(1, 4), 1e-7);
  set("sweep", "{'degre': [1, 2]}");
  assert_refused(riesz_solve(problem), "Did you mean \"degree\"?");
  set("sweep", "{'coefficients.bta': [1, 2]}");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "no effect"));
}

// With H = I log(b / r) / (h log(b / a)), the energy is an integral of r log^2.
static double coil_inductance(void) {
  const double a = 0.01, b = 0.02, h = 0.005, l = log(b / a);
  return 1.25663706e-6 * M_PI / 2 / (h * l * l) * (b * b - a * a * (1 + 2 * l + 2 * l * l)) / 4;
}

TEST(a_chained_coil_has_its_inductance) {
  load_case("coil-field");
  solve_quietly();
  const double current = result("functionals.current");
  assert_close(current, 1e-3 * 6e7 * 0.005 * log(2) / (M_PI / 2), 1e-6);
  assert_close(result("functionals.L I^2") / (current * current), coil_inductance(), 1e-5);
}

TEST(a_chain_follows_the_refinement_and_refuses_another_mesh) {
  load_case("coil-field");
  set("degree", "2");
  set("sweep", "{'mesh.refine': [0, 1]}");
  solve();
  assert_close(result("functionals.L I^2") / pow(result("functionals.current"), 2),
               coil_inductance(), 1e-3);
  set("sweep", "null");
  set("mesh.box.cells", "[3, 2, 1]");
  assert_refused(riesz_solve(problem), "another mesh");
}

RUN(CASE(a_frequency_sweep_iterates_at_few_points_and_agrees_with_single_solves),
    CASE(every_row_has_the_gauge_of_a_single_solve), CASE(every_combination_gets_a_row),
    CASE(a_change_of_the_load_keeps_the_setup), CASE(an_operator_that_is_no_short_sum_is_swept_too),
    CASE(the_degree_and_the_mesh_are_swept), CASE(an_operator_that_turns_singular_is_noticed),
    CASE(a_point_that_fails_is_marked_and_the_rest_go_on), CASE(a_chained_coil_has_its_inductance),
    CASE(a_chain_follows_the_refinement_and_refuses_another_mesh))
