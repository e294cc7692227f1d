// Residual forms, by Newton's method.
// ranks: 1 2
#include "tests/support.h"

#include <string.h>

#define MU0 (4e-7 * M_PI)

// Soft steel, in teslas and amperes a metre.
#define STEEL                                                                                      \
  "'Bs': [0, 0.5, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.2, 3], "                                             \
  "'Hs': [0, 100, 250, 400, 900, 3500, 12000, 45000, 180000, 816000]"

// With k = k0 exp(T / T0), exp(T / T0) is linear across the slab.
static void pose_slab(double k0) {
  pose("{'mesh': {'box': {'cells': [4, 2], 'upper': [0.02, 0.01]}}, 'degree': 8,"
       " 'fields': {'T': {'space': 'H1', 'test': 'v'}}, 'coefficients': {'k0': %g},"
       " 'residual': 'k0*exp(T/400)*inner(grad(T), grad(v))*dx',"
       " 'dirichlet': [{'on': ['xmin'], 'value': 300}, {'on': ['xmax'], 'value': 900}],"
       " 'probes': {'middle': {'at': [0.01, 0.004], 'value': 'T'}}}",
       k0);
}

TEST(a_conductivity_that_follows_the_temperature_takes_few_steps_in_any_units) {
  const double conductivities[] = {40, 1e-12, -1e9};
  for (int i = 0; i < LENGTH(conductivities); i++) {
    pose_slab(conductivities[i]);
    solve_quietly();
    assert_close(result("probes.middle"), 400 * log((exp(0.75) + exp(2.25)) / 2), 1e-7);
    assert_between(result("newton_iterations"), 3, 8);
  }
}

TEST(a_linear_residual_takes_one_step_and_agrees_with_its_bilinear_form) {
  load("heat");
  set("degree", "3");
  const int iterations = solve();
  const double hottest = result("probes.hottest");
  set("bilinear", "null");
  set("linear", "null");
  set("residual", "(inner(K*grad(T), grad(v)) - Q*v)*dx + h*(T - T_air)*v*ds(top, sides)");
  assert_int_equal(solve_quietly(), iterations);
  assert_int_equal(result("newton_iterations"), 1);
  assert_close(result("probes.hottest"), hottest, 1e-9);
}

// A current sheet in air sets H in the iron behind it, whose B is then an entry of the table.
static void pose_iron(const char *field_strength) {
  pose("{'mesh': {'box': {'cells': [4, 2, 2], 'upper': [0.04, 0.02, 0.02],"
       "                  'map': '[x, y + 20*y*(0.02 - y)*z/0.02, z]'}}, 'degree': 3,"
       " 'fields': {'A': {'space': 'Hcurl', 'test': 'v'}},"
       " 'coefficients': {" STEEL ", 'H0': 45000, 'B': 'curl(A)', 'b': 'sqrt(dot(B, B))',"
       "   'H': 'conditional(x < 0.02, %s, B/%.17g)', 'J': '[0, 0, conditional(x > 0.03, H0/0.01, "
       "0)]'},"
       " 'residual': '(inner(H, curl(v)) - inner(J, v))*dx',"
       " 'dirichlet': [{'on': ['xmin', 'zmin', 'zmax']}],"
       " 'probes': {'iron': {'at': [0.01, 0.01, 0.01], 'value': '-B[1]'},"
       "            'air': {'at': [0.025, 0.01, 0.01], 'value': '-B[1]'}}}",
       field_strength, MU0);
}

TEST(iron_is_driven_to_two_teslas_from_zero) {
  pose_iron("interp(b, Bs, Hs)/b*B");
  solve_quietly();
  assert_close(result("probes.iron"), 2, 1e-6);
  assert_close(result("probes.air"), MU0 * 45000, 1e-6);
  assert_between(result("newton_iterations"), 3, 20);
}

TEST(a_sweep_climbs_the_curve_from_point_to_point) {
  pose_iron("interp(b, Bs, Hs)/b*B");
  set("degree", "2");
  set("sweep", "{'coefficients.H0': [0, 250, 3500]}");
  solve_quietly();
  assert_near(result("rows.0.probes.iron"), 0, 1e-30);
  assert_close(result("rows.1.probes.iron"), 1, 1e-6);
  assert_close(result("rows.2.probes.iron"), 1.6, 1e-6);
}

// A tiny current heats a bar whose conductance falls as it warms: by Kohlrausch's
// relation, 2.5e-4 (T + T^2 / 200) = 1e-9 V (1e4 - V) / 2.
TEST(every_field_converges_whatever_its_units) {
  pose(
      "{'mesh': {'box': {'cells': [3, 1], 'upper': [1e-3, 1e-4]}}, 'degree': 8,"
      " 'fields': {'V': {'space': 'H1', 'test': 'w'}, 'T': {'space': 'H1', 'test': 'v'}},"
      " 'coefficients': {'sigma': '1e-9/(1 + T/100)'},"
      " 'residual': '(sigma*inner(grad(V), grad(w)) + 2.5e-4*inner(grad(T), grad(v))"
      "               - sigma*inner(grad(V), grad(V))*v)*dx',"
      " 'dirichlet': [{'field': 'V', 'on': ['xmin']}, {'field': 'V', 'on': ['xmax'], 'value': 1e4},"
      "               {'field': 'T', 'on': ['xmin', 'xmax']}],"
      " 'probes': {'T': {'at': [5e-4, 0], 'value': 'T'}}}");
  solve_quietly();
  assert_close(result("probes.T"), 100 * (sqrt(2) - 1), 1e-6);
  assert_between(result("newton_iterations"), 2, 8);
}

static void pose_bratu(double heating) {
  pose("{'mesh': {'box': {'cells': [3, 1]}}, 'degree': 6,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}}, 'coefficients': {'q': %g},"
       " 'residual': '(inner(grad(u), grad(v)) - q*exp(u)*v)*dx',"
       " 'dirichlet': [{'on': ['xmin', 'xmax']}], 'probes': {'u': {'at': [0.5, 0], 'value': 'u'}}}",
       heating);
}

// The middle value is 2 log cosh(s / 4), where s = sqrt(2 q) cosh(s / 4).
TEST(the_first_guess_picks_among_solutions) {
  pose_bratu(1);
  solve();
  assert_close(result("probes.u"), 2 * log(cosh(1.5171645990508 / 4)), 1e-7);
  set("initial", "{'u': '4*sin(pi*x)'}");
  solve();
  assert_close(result("probes.u"), 2 * log(cosh(10.938702772122 / 4)), 1e-3);
}

static void assert_unconverged(const char *fragment) {
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  assert_int_equal(result("converged"), 0);
  if (!strstr(riesz_error(), fragment)) fail_msg("no \"%s\" in: %s", fragment, riesz_error());
}

TEST(a_failure_gives_the_history_and_advice_that_fits) {
  pose_bratu(5); // there is no solution above 3.52
  assert_unconverged("There may be no solution");
  assert_non_null(strstr(riesz_error(), "Newton's residuals were 1.0e+00, "));
  pose_slab(1);
  set("solver.max_newton_iterations", "2");
  assert_unconverged("raise solver.max_newton_iterations");
  assert_int_equal(result("newton_iterations"), 2);
  pose_slab(1);
  set("residual", "log(T - 200)*inner(grad(T), grad(v))*dx");
  assert_unconverged("give another with \"initial\"");
  set("initial", "{'T': 500}");
  solve();
}

TEST(a_solution_that_is_zero_is_reached) {
  pose_bratu(1);
  set("residual", "(inner(grad(u), grad(v)) + u^3*v)*dx");
  set("initial", "{'u': '3*sin(pi*x)'}");
  solve();
  assert_near(result("probes.u"), 0, 1e-12);
  assert_between(result("newton_iterations"), 1, 8);
}

TEST(calls_for_one_linear_system_refuse_a_residual) {
  Mat matrix;
  pose_bratu(1);
  assert_refused(riesz_create_operator(problem, &matrix), "riesz_solve() takes it");
}

RUN(CASE(a_conductivity_that_follows_the_temperature_takes_few_steps_in_any_units),
    CASE(a_linear_residual_takes_one_step_and_agrees_with_its_bilinear_form),
    CASE(iron_is_driven_to_two_teslas_from_zero),
    CASE(a_sweep_climbs_the_curve_from_point_to_point),
    CASE(every_field_converges_whatever_its_units), CASE(the_first_guess_picks_among_solutions),
    CASE(a_failure_gives_the_history_and_advice_that_fits),
    CASE(a_solution_that_is_zero_is_reached), CASE(calls_for_one_linear_system_refuse_a_residual))
