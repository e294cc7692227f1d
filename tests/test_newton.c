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
  pose_bratu(5); // there is no solution above 3.514
  assert_unconverged("There may be no solution");
  assert_non_null(strstr(riesz_error(), "Newton's residuals were 1.0e+00, "));
  assert_non_null(strstr(riesz_error(), "solutions were found up to "));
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

// A source that warms the middle of a plate by 1e-7 K, with or without a nonlinear term.
TEST(a_small_rise_on_a_large_offset_is_resolved) {
  const char *const conductivities[] = {"45", "45*(1 + (T - 300)/100)"};
  for (int i = 0; i < LENGTH(conductivities); i++) {
    pose("{'mesh': {'box': {'cells': [6, 3]}}, 'degree': 3, 'solver': {'strategy': 'multigrid'},"
         " 'fields': {'T': {'space': 'H1', 'test': 'v'}},"
         " 'residual': '(%s*inner(grad(T), grad(v)) - 3.6e-5*v)*dx',"
         " 'dirichlet': [{'on': ['xmin', 'xmax'], 'value': 300}],"
         " 'probes': {'rise': {'at': [0.5, 0.3], 'value': 'T - 300'}}}",
         conductivities[i]);
    solve_quietly();
    assert_close(result("probes.rise"), 1e-7, 1e-4);
  }
}

// The Jacobian shows nothing of the switch. It is on everywhere in the solution, and off at zero.
TEST(a_residual_that_only_switches_on_its_state_is_nonlinear) {
  pose_bratu(1);
  set("residual", "(inner(grad(u), grad(v)) - conditional(u > 0.5, 8, 0)*v)*dx");
  set("dirichlet", "[{'on': ['xmin', 'xmax'], 'value': 1}]");
  solve_quietly();
  assert_close(result("probes.u"), 2, 1e-7);
}

// A steel strip, 100 times as long as thick, with the dead load P L^2 / (E I) at its tip.
static void pose_cantilever(double load) {
  pose("{'mesh': {'box': {'cells': [6, 1], 'upper': [1, 0.01]}}, 'degree': 4,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v', 'components': 2}},"
       " 'coefficients': {'F': 'Identity(2) + grad(u)', 'P': %.17g},"
       " 'residual': 'inner(F*(1e11*(F.T*F - Identity(2))), grad(v))*dx - P*v[1]*ds(xmax)',"
       " 'dirichlet': [{'on': ['xmin']}], 'probes': {'w': {'at': [1, 0.005], 'value': 'u[1]'}}}",
       load * 2e11 * 1e-4 / 12);
}

// The elastica's tip, by elliptic integrals; and the linear beam's, where strains are so small that
// adding them to the identity rounds far more than the Jacobian shows.
TEST(a_slender_strip_bends_far_or_hardly_at_all) {
  pose_cantilever(5);
  solve_quietly();
  assert_close(result("probes.w"), 0.71379, 2e-3);
  pose_cantilever(1e-6);
  solve_quietly();
  assert_close(result("probes.w"), 1e-6 / 3, 1e-3);
}

static void pose_water(const char *load) {
  pose(
      "{'mesh': {'box': {'cells': [3, 3], 'upper': [0.1, 0.1]}}, 'degree': 3,"
      " 'fields': {'u': {'space': 'H1', 'test': 'v', 'components': 2},"
      "            'p': {'space': 'L2', 'test': 'q', 'degree_offset': -1}},"
      " 'residual': '(1e-3*inner(grad(u), grad(v)) + 1000*inner(grad(u)*u, v) - p*div(v)"
      "               - q*div(u))*dx + %s',"
      " 'dirichlet': [{'field': 'u', 'on': ['xmin', 'xmax', 'ymin']}],"
      " 'probes': {'p': {'at': [0.02, 0], 'value': 'p'}, 'u': {'at': [0.04, 0.05], 'value': 'u'}}}",
      load);
}

TEST(a_field_that_is_zero_is_no_fault) {
  pose_water("9810*v[1]*dx + 101325*dot(n, v)*ds(ymax)");
  solve_quietly();
  assert_close(result("probes.p"), 101325 + 981, 1e-11);
  assert_near(result("probes.u.1"), 0, 1e-9);
}

// A second unknown leaves the line without an energy, and a whole step from zero overshoots to
// exp(1e6).
TEST(steps_that_overshoot_by_far_still_find_the_solution) {
  pose("{'mesh': {'box': {'cells': [2, 1]}}, 'degree': 1,"
       " 'fields': {'a': {'space': 'H1', 'test': 'v'}, 'b': {'space': 'H1', 'test': 'w'}},"
       " 'residual': '(inner(grad(a), grad(v)) + (exp(a) - 1e6)*v + inner(grad(b), grad(w))"
       "               + (b - a^2)*w)*dx', 'probes': {'b': {'at': [0, 0], 'value': 'b'}}}");
  solve_quietly();
  assert_close(result("probes.b"), pow(log(1e6), 2), 1e-8);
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
    CASE(a_solution_that_is_zero_is_reached), CASE(a_small_rise_on_a_large_offset_is_resolved),
    CASE(a_residual_that_only_switches_on_its_state_is_nonlinear),
    CASE(a_slender_strip_bends_far_or_hardly_at_all), CASE(a_field_that_is_zero_is_no_fault),
    CASE(steps_that_overshoot_by_far_still_find_the_solution),
    CASE(calls_for_one_linear_system_refuse_a_residual))
