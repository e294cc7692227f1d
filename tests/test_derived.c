// The key "results", and probes of the greatest and the least value.
// ranks: 1 2
#include "tests/support.h"

#include <string.h>

// A bar with the potential V (1 - x/2), and so the resistance 2 / sigma.
static void pose_bar(void) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [2, 1]}}, 'degree': 2,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}},"
       " 'coefficients': {'sigma': 5, 'V': 3, 'twice': '2*V', 'ramp': 'x'},"
       " 'bilinear': 'sigma*inner(grad(u), grad(v))*dx', 'linear': 0,"
       " 'dirichlet': [{'on': 'xmin', 'value': 'V'}, {'on': 'xmax'}], 'solver': {'rtol': 1e-12},"
       " 'functionals': {'I': 'sigma*dot(grad(u), n)*ds(xmin)'},"
       " 'probes': {'u': {'at': [1, 0.5], 'value': 'u'},"
       "            'M': {'at': [1, 0.5], 'value': '[[1, u], [y, 4]]'},"
       "            'line': {'from': [0, 0], 'to': [2, 0], 'count': 5, 'value': '[x, u]'}}}");
}

TEST(results_read_functionals_probes_coefficients_and_each_other) {
  pose_bar();
  set("results", "{'G': '1/R', 'R': 'V/I', 'w': 'M*[u, twice]', 'N': '2*M', 'V': 'V + 0',"
                 " 'drop': 'line[1][1] - line[4, 1]'}");
  solve_quietly();
  assert_close(result("results.R"), 0.4, 1e-10);
  assert_close(result("results.G"), 2.5, 1e-10);
  assert_close(result("results.w.0"), 1.5 + 1.5 * 6, 1e-10);
  assert_close(result("results.N.1.0"), 1, 1e-10);
  assert_close(result("results.drop"), 2.25, 1e-10);
  assert_non_null(strstr(riesz_summary(problem), "  R = 0.4\n"));
}

TEST(complex_results_follow_a_sweep) {
  pose_bar();
  set("coefficients.f", "1");
  set("coefficients.sigma", "'3 + 1j*f'");
  set("results", "{'Z': 'V/I', 'size': 'abs(Z)', 'C': 'imag(1/Z)/f'}");
  set("sweep", "{'coefficients.f': [1, 4]}");
  solve_quietly();
  assert_close(result("rows.0.results.Z.im"), -0.2, 1e-9);
  assert_close(result("rows.1.results.size"), 0.4, 1e-9);
  assert_close(result("results.C"), 0.5, 1e-9);
}

TEST(each_mode_has_its_own_results) {
  pose_bar();
  set("linear", "null");
  set("degree", "8");
  set("dirichlet", "[{'on': 'boundary'}]");
  set("eigenproblem", "{'mass': 'sigma*u*v*dx', 'count': 2}");
  set("functionals.energy", "'sigma*inner(grad(u), grad(u))*dx'");
  set("results", "{'k2': 'eigenvalue/pi^2', 'one': 'energy/eigenvalue',"
                 " 'gap': '(eigenvalues[1] - eigenvalues[0])/pi^2'}");
  solve_quietly();
  assert_close(result("results.k2"), 1.25, 1e-8);
  assert_close(result("modes.1.results.k2"), 2, 1e-8);
  assert_close(result("modes.1.results.one"), 1, 1e-8);
  assert_close(result("results.gap"), 0.75, 1e-8);
}

TEST(a_result_with_no_value_at_one_time_is_null_there) {
  pose_bar();
  set("time", "{'end': 2, 'step': 1}");
  set("results", "{'q': 'I/(t - 1)'}");
  solve();
  assert_true(isnan(result("rows.0.results.q")));
  assert_close(result("rows.1.results.q"), 7.5, 1e-9);
  assert_non_null(strstr(riesz_warning(problem, 0), "results.q"));
}

TEST(faulty_results_are_refused) {
  static const char *const cases[][2] = {{"{'a': 'b', 'b': 'a'}", "cycle"},
                                         {"{'a': 'a'}", "depends on itself"},
                                         {"{'a': 'ramp'}", "varies over the mesh"},
                                         {"{'a': 'x'}", "varies over the mesh"},
                                         {"{'a': 'grad(u)'}", "no derivative"},
                                         {"{'a': 'u*dx'}", "holds no integral"},
                                         {"{'a': 'line'}", "is a line"},
                                         {"{'a': 'line[5]'}", "from 0 to 4"},
                                         {"{'a': 'eigenvalue'}", "eigenproblem"},
                                         {"{'a': 'sigm'}", "sigma"}};
  pose_bar();
  for (int i = 0; i < LENGTH(cases); i++) {
    set("results", "%s", cases[i][0]);
    assert_refused(riesz_check(problem), cases[i][1]);
  }
}

// On curved cells. The space holds u = x + 2 y, so each expression has a known extreme value.
TEST(extreme_values_lie_between_the_samples) {
  pose(
      "{'mesh': {'box': {'cells': [3, 2, 1], 'map': '[x + 0.1*sin(3*y), y + 0.1*x*z, z]',"
      "                  'degree': 2}}, 'degree': 2, 'fields': {'u': {'space': 'H1', 'test': 'v'}},"
      " 'bilinear': 'u*v*dx', 'linear': '(x + 2*y)*v*dx', 'solver': {'rtol': 1e-12},"
      " 'coefficients': {'a': 'u - 2*y'}, 'results': {'span': 'summit - kink'}, 'probes': {"
      "   'summit': {'max': '3 - (a - 0.4321)^2 - 5*(y - 0.777)^2 - (z - 0.1234)^2'},"
      "   'kink': {'min': 'abs(a - 0.31) + abs(y - 0.62) + abs(z - 0.93)'},"
      "   'ridge': {'max': '1 - 1e4*(a - y)^2 - (a + y - 1.1)^2 - (z - 0.3)^2'},"
      "   'top': {'max': 'n[2]*(1 - (a - 0.4)^2 - (y - 0.55)^2)', 'on': 'boundary'},"
      "   'bottom': {'min': 'n[2]*(1 - (a - 0.4)^2 - (y - 0.55)^2)', 'on': ['zmin']},"
      "   'limit': {'max': 'sin(z)/z'}}}");
  solve_quietly();
  assert_near(result("probes.summit"), 3, 1e-10);
  assert_near(result("probe_places.summit.0"), 0.4321, 1e-5);
  assert_near(result("probe_places.summit.2"), 0.1234, 1e-5);
  assert_near(result("results.span"), 3, 1e-8);
  assert_near(result("probes.ridge"), 1, 1e-10);
  assert_near(result("probes.top"), 1, 1e-10);
  assert_near(result("probe_places.top.1"), 0.55, 1e-5);
  assert_near(result("probe_places.top.2"), 1, 1e-12);
  assert_near(result("probes.bottom"), -1, 1e-10);
  assert_near(result("probes.limit"), 1, 1e-10);
}

// Of 200 peaks that differ by under 1e-3, the highest is the last along each axis.
TEST(the_highest_of_many_like_peaks_is_found) {
  pose_bar();
  set("mesh.box", "{'cells': [12, 12]}");
  set("probes", "{'p': {'max': 'sin(20*pi*x)*sin(20*pi*y)*(1 + 1e-3*x*y)'}}");
  solve_quietly();
  assert_near(result("probes.p"), 1 + 1e-3 * 0.975 * 0.975, 1e-9);
}

// The wire has the radius 0.2, round a circle of radius 1.
TEST(extreme_values_keep_to_their_volumes) {
  load("wire");
  set("degree", "1");
  set("mesh.refine", "0");
  set("probes", "{'out': {'max': 'sqrt(x^2 + y^2)', 'in': ['copper']},"
                " 'in': {'min': 'sqrt((sqrt(x^2 + y^2) - 1)^2 + z^2)', 'in': 'air'}}");
  solve();
  assert_close(result("probes.out"), 1.2, 1e-3);
  assert_close(result("probes.in"), 0.2, 1e-2);
}

TEST(the_size_of_a_complex_field_has_a_greatest_value) {
  pose_bar();
  set("coefficients.V", "'3 + 4j'");
  set("probes", "{'peak': {'max': 'sqrt(inner(sigma*grad(u), grad(u))/sigma)'}}");
  solve_quietly();
  assert_close(result("probes.peak"), 2.5, 1e-9);
  set("probes.peak.max", "'u'");
  assert_refused(riesz_check(problem), "is complex");
}

// The numerator vanishes on the side only to rounding, as a vector potential does on an axis.
TEST(a_quotient_may_have_its_greatest_value_as_a_limit) {
  pose_bar();
  set("probes", "{'slope': {'max': '(V - u)/x - x^2'}}");
  solve_quietly();
  assert_close(result("probes.slope"), 1.5, 1e-7);
}

TEST(faulty_extremes_are_refused) {
  static const char *const cases[][2] = {{"{'max': 'grad(u)'}", "no greatest or least"},
                                         {"{'max': 'u', 'min': 'u'}", "not both"},
                                         {"{'max': 'u', 'in': ['air']}", "air"},
                                         {"{'max': 'n[0]'}", "normal"},
                                         {"{'max': '1/x'}", "not finite"},
                                         {"{'min': 'sqrt(u - 1)'}", "not finite"}};
  pose_bar();
  for (int i = 0; i < LENGTH(cases); i++) {
    set("probes.p", "%s", cases[i][0]);
    assert_refused(riesz_solve(problem), cases[i][1]);
  }
}

RUN(CASE(results_read_functionals_probes_coefficients_and_each_other),
    CASE(complex_results_follow_a_sweep), CASE(each_mode_has_its_own_results),
    CASE(a_result_with_no_value_at_one_time_is_null_there), CASE(faulty_results_are_refused),
    CASE(extreme_values_lie_between_the_samples), CASE(extreme_values_keep_to_their_volumes),
    CASE(the_size_of_a_complex_field_has_a_greatest_value),
    CASE(a_quotient_may_have_its_greatest_value_as_a_limit),
    CASE(the_highest_of_many_like_peaks_is_found), CASE(faulty_extremes_are_refused))
