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

RUN(CASE(results_read_functionals_probes_coefficients_and_each_other),
    CASE(complex_results_follow_a_sweep), CASE(each_mode_has_its_own_results),
    CASE(a_result_with_no_value_at_one_time_is_null_there), CASE(faulty_results_are_refused))
