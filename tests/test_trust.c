// A solve that says it converged is right in every field, and one that cannot be says why.
// ranks: 1 2
#include "tests/support.h"

#include <string.h>

TEST(darcy_flow_in_si_units_needs_no_preconditioner) {
  load_case("darcy-si");
  solve_quietly();
  assert_near(result("functionals.inflow ratio"), 1, 1e-8);
  assert_near(result("functionals.outflow ratio"), 1, 1e-8);
  assert_near(result("probes.p/p0"), 0.75, 1e-8);
}

TEST(darcy_flow_takes_few_iterations_at_any_contrast) {
  for (int power = -7; power <= 7; power += 7) {
    load("darcy");
    const double clay = 1e-9 * pow(10, power);
    set("coefficients.K", "{'clay': %g, 'default': 1e-9}", clay);
    assert_in_range(solve_quietly(), 1, 40);
    assert_close(result("functionals.outflow"), 2 / (0.9e9 + 0.1 / clay), 1e-6);
  }
}

// A lens that is sealed in has one pressure, which symmetry puts half way.
TEST(so_does_a_permeable_lens_in_clay) {
  load_case("darcy-si");
  set("mesh.box.cells", "[5, 5, 5]");
  set("coefficients.K", "conditional(max(abs(x - 0.5), max(abs(y - 0.5), abs(z - 0.5))) < 0.3, "
                        "1e-8, 1e-15)");
  assert_in_range(solve_quietly(), 1, 40);
  assert_near(result("probes.p/p0"), 0.5, 1e-6);
}

TEST(a_poor_preconditioner_gives_no_wrong_answer) {
  load_case("darcy-si");
  set("preconditioner", "(inner(q, w) + div(q)*div(w) + p*s)*dx");
  set("solver.max_iterations", "150");
  for (int power = -21; power <= 6; power += 3) {
    set("coefficients.K", "1e%d", power);
    set("solver.strategy", "multigrid");
    const bool has_converged = riesz_solve(problem) == RIESZ_OK;
    assert_true(has_converged || power != 0);
    if (!has_converged) assert_non_null(strstr(riesz_error(), "may not suit the form"));
    else {
      assert_near(result("probes.p/p0"), 0.75, 1e-5);
      assert_near(result("functionals.outflow ratio"), 1, 1e-5);
    }
  }
}

// Nothing flows, so the second equation holds nothing but error.
TEST(a_good_preconditioner_is_not_blamed_for_a_field_that_is_zero) {
  load_case("darcy-si");
  set("preconditioner", "((inner(q, w) + div(q)*div(w))/K + K*p*s)*dx");
  set("linear", "-p0*dot(w, n)*ds");
  assert_in_range(solve_quietly(), 1, 40);
  assert_near(result("probes.p/p0"), 1, 1e-7);
}

TEST(stokes_flow_does_not_depend_on_the_viscosity) {
  load_case("stokes-viscous");
  set("solver.strategy", "multigrid");
  const int iterations = solve_quietly();
  assert_near(result("probes.u"), -0.166568, 1e-6);
  set("coefficients.mu", "1e-5");
  assert_near(solve_quietly(), iterations, 3);
  assert_near(result("probes.u"), -0.166568, 1e-6);
}

TEST(a_film_coefficient_does_not_hide_the_interior) {
  load_case("robin");
  for (int power = -6; power <= 14; power += 2) {
    set("coefficients.h", "1e%d", power);
    assert_in_range(solve_quietly(), 1, 30);
    assert_between(result("errors.u.l2"), 0, 3e-7);
  }
}

// The penalty imposes the trace of a field that solves the equation.
TEST(nor_does_a_penalty_in_the_other_spaces) {
  const char *const terms[][2] = {
      {"inner(cross(n, u), cross(n, v))", "inner(cross(n, U), cross(n, v))"},
      {"dot(u, n)*dot(v, n)", "dot(U, n)*dot(v, n)"}};
  for (int i = 0; i < 2; i++)
    for (int power = 8; power <= 14; power += 3) {
      pose("{'mesh': {'box': {'cells': [3, 3, 3]}}, 'degree': 3, 'fields': {'u': {'space': '%s', "
           "'test': 'v'}}, 'coefficients': {'h': 1e%d, 'U': '[y*z, x*z, x*y]'}, 'exact': {'u': "
           "'U'}, "
           "'bilinear': '(%s + inner(u, v))*dx + h*%s*ds', 'linear': 'inner(U, v)*dx + h*%s*ds'}",
           i ? "Hdiv" : "Hcurl", power, i ? "div(u)*div(v)" : "inner(curl(u), curl(v))",
           terms[i][0], terms[i][1]);
      assert_in_range(solve_quietly(), 1, 30);
      assert_between(result("errors.u.l2"), 0, 3e-7);
    }
}

TEST(a_small_field_is_as_accurate_as_a_large_one) {
  for (int power = 0; power <= 24; power += 8) {
    pose(
        "{'mesh': {'box': {'cells': [3, 3]}}, 'degree': 4, 'fields': {'a': {'space': 'H1', 'test': "
        "'v'}, 'b': {'space': 'H1', 'test': 'w'}}, 'coefficients': {'small': 1e-%d}, 'bilinear': "
        "'(inner(grad(a), grad(v)) + inner(grad(b), grad(w)))*dx', 'linear': '2*(v + small*w)*dx', "
        "'dirichlet': [{'field': 'a', 'on': ['xmin', 'xmax']}, {'field': 'b', 'on': ['ymin', "
        "'ymax']}], 'probes': {'b': {'at': [0.3, 0.5], 'value': 'b/small'}}}",
        power);
    for (Strategy strategy = STRATEGY_MULTIGRID; strategy <= STRATEGY_DIRECT; strategy++) {
      set("solver.strategy", "%s", strategy_names[strategy]);
      assert_in_range(solve_quietly(), 1, 20);
      assert_near(result("probes.b"), 0.25, 1e-7);
    }
  }
}

// The flux is the difference of two pressures that agree to all but a few digits.
TEST(a_field_that_rounding_spoils_is_named) {
  load_case("darcy-si");
  set("linear", "-(2e12 + 1)*dot(w, n)*ds(xmin) - 2e12*dot(w, n)*ds(xmax)");
  set("solver.rtol", "1e-10");
  set("solver.strategy", "multigrid");
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  assert_non_null(strstr(riesz_error(), "rounding leaves \"q\""));
}

TEST(symmetry_is_judged_at_every_quadrature_point) {
  load_case("convection-band");
  set("solver.strategy", "multigrid");
  solve_quietly();
  assert_near(result("functionals.m"), 0.02584071, 1e-8);
  assert_non_null(strstr(riesz_report(problem), "gmres"));
}

TEST(and_so_is_the_sign) {
  load_case("convection-band");
  set("solver.strategy", "multigrid");
  set("bilinear", "(inner(grad(u), grad(v)) - conditional(abs(x - 0.5) < 0.02, 0.5, 0)*u*v)*dx");
  solve_quietly();
  assert_non_null(strstr(riesz_report(problem), "minres"));
}

TEST(thin_cells_take_few_iterations) {
  load_case("thin-plate");
  assert_in_range(solve_quietly(), 1, 25);
  assert_near(result("probes.T"), 300.25, 1e-5);
  load_case("thin-layer");
  assert_in_range(solve_quietly(), 1, 25);
}

RUN(CASE(darcy_flow_in_si_units_needs_no_preconditioner),
    CASE(darcy_flow_takes_few_iterations_at_any_contrast), CASE(so_does_a_permeable_lens_in_clay),
    CASE(a_poor_preconditioner_gives_no_wrong_answer),
    CASE(a_good_preconditioner_is_not_blamed_for_a_field_that_is_zero),
    CASE(stokes_flow_does_not_depend_on_the_viscosity),
    CASE(a_film_coefficient_does_not_hide_the_interior),
    CASE(nor_does_a_penalty_in_the_other_spaces), CASE(a_small_field_is_as_accurate_as_a_large_one),
    CASE(a_field_that_rounding_spoils_is_named), CASE(symmetry_is_judged_at_every_quadrature_point),
    CASE(and_so_is_the_sign), CASE(thin_cells_take_few_iterations))
