// Singular problems: which sources are accepted, and which solution is returned.
// ranks: 1 2
#include "tests/support.h"

#include <string.h>

static void assert_case(const char *name, const char *path, double expected, double tolerance) {
  load_case(name);
  solve_quietly();
  assert_near(result(path), expected, tolerance);
}

TEST(sources_that_fit_are_solved_without_a_word) {
  assert_case("coil", "probes.Bz", 0.25, 1e-3);
  assert_case("coil-open", "probes.Bz", 0.233056, 3e-4);
  assert_case("uniform-current", "probes.Az", 0.0736713, 2e-5);
  assert_case("magnet", "probes.Bz", 0.8, 8e-3);
  assert_case("convection-neumann", "errors.u.l2", 0, 1e-8);
}

TEST(one_that_does_not_is_refused_whatever_the_boundary_data) {
  load_case("divergent-current");
  for (int power = 0; power <= 12; power += 6) {
    set("coefficients.B", "1e%d", power);
    assert_refused(riesz_solve(problem), "About 44% of it lies along gradients");
  }
  load_case("convection-neumann");
  set("linear", "v*dx");
  assert_refused(riesz_solve(problem), "About 100% of it lies along the constants");
}

// Of c + sqrt(2) cos(pi x), the share c / sqrt(1 + c^2) is constant.
TEST(the_share_in_the_message_is_the_true_one) {
  pose("{'mesh': {'box': {'cells': [3, 2], 'map': '[x^2, 1e-3*y]'}}, 'degree': 6, 'fields': {'u': "
       "{'space': 'H1', 'test': 'v'}}, 'coefficients': {'c': 0.75}, 'bilinear': 'inner(grad(u), "
       "grad(v))*dx', 'linear': '(c + sqrt(2)*cos(pi*x))*v*dx'}");
  assert_refused(riesz_solve(problem), "About 60%");
  set("coefficients.c", "0.02");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "About 2%"));
  set("coefficients.c", "5e-4");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "About 0.05%"));
  set("coefficients.c", "0");
  set("degree", "2");
  solve_quietly();
}

TEST(a_concentrated_source_must_balance_too) {
  pose(
      "{'mesh': {'box': {'cells': [40, 40]}}, 'degree': 3, 'fields': {'u': {'space': 'H1', 'test': "
      "'v'}}, 'bilinear': 'inner(grad(u), grad(v))*dx', 'linear': 'conditional(max(x, y) < 0.025, "
      "1, "
      "0)*v*dx'}");
  assert_refused(riesz_solve(problem), "must balance");
  set("mesh.box", "{'cells': [3, 3], 'map': '[x^9, y]'}");
  set("linear", "v*ds(xmin)");
  assert_refused(riesz_solve(problem), "must balance");
}

TEST(so_must_the_flow_into_a_closed_box) {
  load_case("darcy-si");
  set("linear", "0");
  set("dirichlet", "[{'field': 'q', 'on': 'boundary', 'value': '[1 + x, 0, 0]'}]");
  assert_refused(riesz_solve(problem), "must balance");
  set("linear", "-s*dx");
  solve_quietly();
  set("dirichlet.0.value", "[1e4, 0, 0]");
  assert_refused(riesz_solve(problem), "must balance");
}

TEST(a_torque_is_called_one) {
  pose("{'mesh': {'box': {'cells': [2, 2]}}, 'degree': 3, 'fields': {'a': {'space': 'H1', 'test': "
       "'v'}, 'b': {'space': 'H1', 'test': 'w'}}, 'bilinear': '(2*grad(a)[0]*grad(v)[0] + "
       "2*grad(b)[1]*grad(w)[1] + (grad(a)[1] + grad(b)[0])*(grad(v)[1] + grad(w)[0]))*dx', "
       "'linear': "
       "'((0.5 - y)*v + (x - 0.5)*w)*dx', 'exact': {'a': '(x - 0.5)/2', 'b': 0}}");
  assert_refused(riesz_solve(problem),
                 "About 100% of it lies along the motions that cost no energy");
  set("linear", "n[0]*v*ds");
  solve_quietly();
  assert_between(result("errors.a.l2") + result("errors.b.l2"), 0, 1e-8);
}

TEST(the_gauge_holds_with_dirichlet_data_and_a_given_preconditioner) {
  assert_case("applied-field", "errors.u.l2", 0, 1e-7);
  assert_case("own-preconditioner", "errors.u.l2", 0, 1e-8);
}

TEST(and_after_an_eigenproblem) {
  load_case("own-preconditioner");
  set("linear", "null");
  set("eigenproblem", "{'mass': 'inner(u, v)*dx', 'count': 2}");
  solve();
  assert_case("own-preconditioner", "errors.u.l2", 0, 1e-8);
}

// The field is divergence-free, and the source is made from it.
TEST(and_for_a_moving_conductor) {
  load_case("own-preconditioner");
  set("preconditioner", "null");
  set("coefficients", "{'U': '[0, 0, x*(1 - x)*y*(1 - y)]', 'speed': [3, 1, 2]}");
  set("bilinear", "(inner(curl(u), curl(v)) - inner(cross(speed, curl(u)), v))*dx");
  set("linear", "inner(curl(curl(U)) - cross(speed, curl(U)), v)*dx");
  solve_quietly();
  assert_between(result("errors.u.l2"), 0, 1e-8);
}

TEST(a_conductor_may_be_part_of_a_volume) {
  assert_case("small-conductor", "functionals.loss", 2.29e-6, 1e-8);
  assert_close(result("functionals.a_uu"), result("functionals.L_u"), 1e-9);
}

// A uniform tiny mass tends to the L2 gauge, floating potential and all.
TEST(the_solution_is_continuous_in_the_conductivity_of_air) {
  load_case("air-conductivity");
  set("mesh.box.map", "[x, y + x*x, z]");
  set("dirichlet.0.value", "[0.1 - y/2, x/2, x]");
  set("probes.A", "{'at': [0.05, 0.03, 0.01], 'value': 'A[0]'}");
  set("coefficients.air", "1");
  solve_quietly();
  const double field = result("probes.Bz"), potential = result("probes.A");
  for (int power = -2; power >= -16; power -= 2) {
    set("coefficients.air", "%g", power > -16 ? pow(10, power) : 0);
    assert_in_range(solve_quietly(), 1, 30);
    assert_close(result("probes.Bz"), field, 1e-6);
    assert_close(result("probes.A"), potential, 1e-5);
  }
  assert_case("air-conductivity", "probes.Bz", 1.000544, 1e-6);
}

// The mesh leaves 0.07% of the current along gradients, which a faint mass would magnify.
TEST(so_is_the_field_of_a_coil) {
  load_case("coil");
  solve_quietly();
  const double field = result("probes.Bz");
  for (int power = -10; power >= -16; power -= 2) {
    set("coefficients.beta", "1e%d", power);
    solve_quietly();
    assert_close(result("probes.Bz"), field, 2e-6);
  }
  set("coefficients.beta", "1e-14");
  set("coefficients.J", "[x - y, x, 0]");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "rounding spoils its derivative"));
}

// The current has a divergence inside the conductor, where that is no fault.
TEST(a_source_need_not_be_divergence_free_in_a_conductor) {
  load_case("air-conductivity");
  set("degree", "3");
  set("dirichlet.0.value", "0");
  set("coefficients.phi", "max(4e-4 - x^2, 0)*max(4e-4 - y^2, 0)*max(4e-4 - z^2, 0)");
  set("linear", "s*inner(grad(phi), v)*dx");
  set("functionals",
      "{'error': 'inner(A - grad(phi), A - grad(phi))*dx', 'size': 'inner(A, A)*dx'}");
  solve_quietly();
  assert_between(result("functionals.error") / result("functionals.size"), 0, 1e-13);
}

RUN(CASE(so_is_the_field_of_a_coil), CASE(sources_that_fit_are_solved_without_a_word),
    CASE(one_that_does_not_is_refused_whatever_the_boundary_data),
    CASE(the_share_in_the_message_is_the_true_one), CASE(a_concentrated_source_must_balance_too),
    CASE(so_must_the_flow_into_a_closed_box), CASE(a_torque_is_called_one),
    CASE(the_gauge_holds_with_dirichlet_data_and_a_given_preconditioner),
    CASE(and_after_an_eigenproblem), CASE(and_for_a_moving_conductor),
    CASE(a_conductor_may_be_part_of_a_volume),
    CASE(the_solution_is_continuous_in_the_conductivity_of_air),
    CASE(a_source_need_not_be_divergence_free_in_a_conductor))
