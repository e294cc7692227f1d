// Vector fields in H1: elasticity and Stokes flow, in SI units.
// ranks: 1 2
#include "tests/multigrid.h"

#include <string.h>

TEST(a_slender_beam_takes_few_iterations) {
  for (int degree = 3; degree <= 9; degree += 3) {
    load("beam");
    set("degree", "%d", degree);
    assert_in_range(solve_quietly_by_multigrid(), 1, 50);
    assert_close(result("probes.tip"), -1.5 * 77000 / (2.1e11 * 0.01), 1e-2);
  }
}

// Pure bending is quadratic, so the space holds it. The body is free, and the answer is checked by
// its stress, which no rigid motion changes.
TEST(a_free_beam_bends_as_saint_venant_found) {
  load("beam");
  set("degree", "3");
  set("dirichlet", "null");
  set("linear", "1e9*(z - 0.05)*n[0]*v[0]*ds");
  set("probes", "{'stress': {'at': [0.37, 0.02, 0.09], 'value': 'stress'}}");
  assert_in_range(solve_quietly_by_multigrid(), 1, 50);
  assert_close(result("probes.stress.0.0"), 4e7, 1e-6);
  assert_near(result("probes.stress.1.1"), 0, 40);
  set("linear", "1e9*(z - 0.05)*v[0]*ds(xmax)");
  assert_refused(riesz_solve(problem), "torques must balance");
}

static void pose_stokes(double viscosity, int degree) {
  pose("{'degree': %d, 'fields': {'u': {'space': 'H1', 'components': 2, 'test': 'v'}, 'p': "
       "{'space': "
       "'L2', 'degree_offset': -1, 'test': 'q'}}, 'coefficients': {'mu': %g, 'U': "
       "'curl(sin(pi*x)^2*sin(pi*y)^2)', 'P': 'mu*cos(pi*x)*y'}, 'bilinear': "
       "'(2*mu*inner(sym(grad(u)), "
       "grad(v)) - p*div(v) - q*div(u))*dx', 'linear': 'inner(grad(P) - mu*div(grad(U)), v)*dx', "
       "'dirichlet': [{'field': 'u', 'on': 'boundary'}], 'exact': {'u': 'U', 'p': 'P'}}",
       degree, viscosity);
  set_box(2, 4, true);
}

TEST(stokes_flow_converges_in_both_fields_at_any_viscosity) {
  for (int power = -5; power <= 21; power += 13) {
    const double viscosity = pow(10, power);
    double velocity = 1, pressure = 10 * viscosity;
    for (int degree = 3; degree <= 7; degree += 2) {
      pose_stokes(viscosity, degree);
      assert_in_range(solve_quietly_by_multigrid(), 1, 80);
      assert_between(result("errors.u.l2"), 0, velocity / 30);
      assert_between(result("errors.p.l2"), 0, pressure / 30);
      velocity = result("errors.u.l2");
      pressure = result("errors.p.l2");
    }
  }
}

TEST(strong_advection_needs_the_factor) {
  pose(
      "{'mesh': {'box': {'cells': [8, 8]}}, 'degree': 7, 'fields': {'u': {'space': 'H1', 'test': "
      "'v'}}, "
      "'bilinear': '(1e-4*inner(grad(u), grad(v)) + dot([1, 1], grad(u))*v)*dx', 'linear': 'v*dx', "
      "'dirichlet': [{'on': 'boundary'}], 'solver': {'strategy': 'multigrid', 'max_iterations': "
      "50}}");
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  assert_non_null(strstr(riesz_error(), "the iteration limit was reached"));
  set("solver.strategy", "auto");
  solve();
}

RUN(CASE(a_slender_beam_takes_few_iterations), CASE(a_free_beam_bends_as_saint_venant_found),
    CASE(stokes_flow_converges_in_both_fields_at_any_viscosity),
    CASE(strong_advection_needs_the_factor))
