// Singular and ill-conditioned problems: the right answer, or the reason why not.
// ranks: 1 2
#include "tests/support.h"

#include <string.h>

// A small beta is a regular problem whose field tends to that of beta = 0.
TEST(the_wire_has_the_right_field_with_no_conductivity) {
  const char *const keys[] = {"coefficients.beta.air", "coefficients.beta"};
  for (int i = 0; i < LENGTH(keys); i++) {
    load("wire");
    set("degree", "4");
    set(keys[i], "1e-8");
    solve();
    const double energy = result("functionals.energy"), field = result("probes.B.2");
    set(keys[i], "0");
    assert_in_range(solve(), 1, 45);
    assert_close(result("functionals.energy"), energy, 1e-7);
    assert_close(result("probes.B.2"), field, 1e-6);
  }
}

// U is divergence-free with no tangential trace, so it is the solution in the Coulomb gauge.
TEST(magnetostatics_finds_the_exact_potential) {
  load_riesz_map(FAMILY_HCURL);
  set_box(3, 2, true);
  set("coefficients", "{'alpha': 1, 'beta': 0, 'U': '[sin(pi*y)*sin(pi*z), 0, "
                      "sin(pi*x)*sin(pi*y)]', 'f': 'curl(curl(U))'}");
  set("exact.u", "U");
  solve();
  assert_between(result("errors.u.d"), 0, 1e-5);
  assert_between(result("errors.u.l2"), 0, 1e-5);
}

TEST(a_source_that_does_not_fit_the_kernel_is_reported) {
  load("wire");
  set("degree", "2");
  set("coefficients.beta", "0");
  set("dirichlet", "null");
  assert_refused(riesz_solve(problem), "along the harmonic forms");
  set("coefficients.J.copper", "[x, y, 0]");
  assert_refused(riesz_solve(problem), "must be divergence-free");
}

TEST(a_pure_neumann_problem_gets_the_solution_of_zero_mean) {
  load_riesz_map(FAMILY_H1);
  set_box(3, 2, true);
  set("dirichlet", "null");
  set("coefficients", "{'alpha': 1, 'beta': 0, 'U': 'cos(pi*x)*cos(pi*y)', 'f': '-div(grad(U))'}");
  set("exact.u", "U");
  solve();
  assert_between(result("errors.u.l2"), 0, 1e-6);
  set("coefficients.f", "1");
  assert_refused(riesz_solve(problem), "must balance");
}

TEST(enclosed_darcy_flow_gets_the_pressure_of_zero_mean) {
  load("hodge-3");
  set_box(3, 2, true);
  set("degree", "7");
  set("coefficients.U", "cos(pi*x)*cos(pi*z)");
  set("dirichlet", "[{'field': 'sigma', 'on': 'boundary'}]");
  solve();
  assert_between(result("errors.u.l2"), 0, 1e-5);
}

// The torus's harmonic field is e_phi / r, up to the error of the mesh.
TEST(the_hodge_laplacian_on_a_torus_is_solved_orthogonally_to_its_harmonic_form) {
  load("hodge-1");
  set_mesh_file("wire.msh");
  set("degree", "2");
  set("exact", "null");
  set("coefficients", "{'h': '[-y, x, 0]/(x^2 + y^2)', 'f': '[-y, x, z]'}");
  set("functionals", "{'overlap': 'inner(u, h)*dx', 'u': 'inner(u, u)*dx', 'h': 'inner(h, h)*dx'}");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "harmonic forms"));
  assert_near(result("functionals.overlap") /
                  sqrt(result("functionals.u") * result("functionals.h")),
              0, 1e-4);
}

// The work is that of the gradient part over beta, to within beta.
TEST(a_tiny_mass_is_solved_in_full) {
  for (Family family = FAMILY_HCURL; family <= FAMILY_HDIV; family++) {
    load_riesz_map(family);
    set("degree", "3");
    set("solver.strategy", "multigrid");
    set("coefficients.beta", "1e-12");
    assert_in_range(solve(), 1, 30);
    const double work = result("functionals.work");
    set("coefficients.beta", "1e-14");
    assert_in_range(solve(), 1, 30);
    assert_close(result("functionals.work"), 100 * work, 1e-8);
    set("solver.rtol", "1e-18");
    assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
    assert_non_null(strstr(riesz_error(), "rounding leaves \"u\" with a relative error"));
    set("solver.rtol", "%g", 2 * result("residual"));
    solve();
  }
}

TEST(jumps_in_either_coefficient_cost_few_iterations) {
  const char *const cases[][2] = {{"alpha", "{'clay': 1e6, 'default': 1}"},
                                  {"alpha", "{'clay': 1, 'default': 1e6}"},
                                  {"beta", "{'clay': 1e8, 'default': 1e-6}"}};
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int i = 0; i < LENGTH(cases); i++) {
      load_riesz_map(family);
      set_mesh_file("layers.msh");
      set("degree", "3");
      set(string_format(pool, "coefficients.%s", cases[i][0]), "%s", cases[i][1]);
      assert_in_range(solve(), 1, 36);
    }
}

TEST(so_do_flat_and_needle_cells) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int needles = 0; needles < 2; needles++) {
      load_riesz_map(family);
      set_box(3, 4, false);
      set("mesh.box.upper", "[1, %g, 0.001]", needles ? 0.001 : 1);
      set("degree", "4");
      set("linear", "{'random': 1}");
      assert_in_range(solve(), 1, 26);
    }
}

// With alpha scaled by the square of the unit, u is the same function.
TEST(the_unit_of_length_does_not_matter) {
  const double units[] = {1, 1e-6, 1e3};
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    double expected = NAN;
    for (int i = 0; i < LENGTH(units); i++) {
      load_riesz_map(family);
      set("mesh", "{'box': {'cells': [3, 3, 3], 'map': 'L*[x + 0.1*y*z, y, z + 0.2*x*y]'}}");
      set("degree", "3");
      set("coefficients", "{'L': %g, 'alpha': 'L^2', 'beta': 1, 'f': '%s'}", units[i],
          family == FAMILY_H1 ? "x/L" : "[y/L, 1, z/L]");
      solve();
      if (i == 0) expected = result("functionals.work");
      assert_close(result("functionals.work") / pow(units[i], 3), expected, 1e-10);
    }
  }
}

RUN(CASE(the_wire_has_the_right_field_with_no_conductivity),
    CASE(magnetostatics_finds_the_exact_potential),
    CASE(a_source_that_does_not_fit_the_kernel_is_reported),
    CASE(a_pure_neumann_problem_gets_the_solution_of_zero_mean),
    CASE(enclosed_darcy_flow_gets_the_pressure_of_zero_mean),
    CASE(the_hodge_laplacian_on_a_torus_is_solved_orthogonally_to_its_harmonic_form),
    CASE(a_tiny_mass_is_solved_in_full), CASE(jumps_in_either_coefficient_cost_few_iterations),
    CASE(so_do_flat_and_needle_cells), CASE(the_unit_of_length_does_not_matter))
