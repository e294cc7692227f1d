// Residuals with Dt(Dt(u)).
#include "tests/support.h"

#include <unistd.h>

// The first mode of a steel bar, with an amplitude of 1 mm, as it passes through zero.
static double pose_bar(void) {
  const double omega = M_PI / 2 * sqrt(2e11 / 7800);
  pose("{'mesh': {'box': {'cells': [1, 1], 'upper': [1, 0.1]}}, 'degree': 7,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}},"
       " 'coefficients': {'E': 2e11, 'rho': 7800, 'w': %.17g}, 'dirichlet': [{'on': 'xmin'}],"
       " 'residual': '(rho*Dt(Dt(u))*v + E*inner(grad(u), grad(v)))*dx',"
       " 'initial': {'Dt(u)': '1e-3*w*sin(pi*x/2)'},"
       " 'functionals': {'energy': '(rho*Dt(u)^2 + E*inner(grad(u), grad(u)))/2*dx'},"
       " 'probes': {'end': {'at': [1, 0], 'value': '1e3*[u, Dt(u)/w, Dt(Dt(u))/w^2]'}},"
       " 'results': {'kept': 'energy/(0.025*rho*(1e-3*w)^2)', 'phase': 'atan2(end[0], end[1])'}}",
       omega);
  return 2 * M_PI / omega;
}

TEST(a_bar_keeps_its_energy_and_its_phase) {
  const double period = pose_bar();
  set("time", "{'end': %.17g, 'step': %.17g}", 5 * period, period / 20);
  solve_quietly();
  assert_near(result("results.kept"), 1, 1e-5);
  assert_near(result("results.phase"), 0, 3e-4);
  assert_near(result("rows.4.probes.end.2"), -1, 1e-4);
}

TEST(inner_steps_allow_for_the_length_of_the_run) {
  const double period = pose_bar();
  set("time", "{'end': %.17g, 'step': %.17g, 'rtol': 1e-3}", 5 * period, period);
  solve_quietly();
  assert_near(result("results.phase"), 0, 1e-3);
}

TEST(a_saved_state_holds_the_rate) {
  if (!RIESZ_HAVE_HDF5) skip();
  const double period = pose_bar();
  const char *path = string_format(pool, "vibration-%d.h5", (int)getpid());
  set("time", "{'end': %.17g, 'step': %.17g}", 0.4 * period, period / 20);
  set("output", "{'state': '%s'}", path);
  solve_quietly();
  set("output", "null");
  set("time.end", "%.17g", period);
  set("given", "{'u0': {'state': '%s', 'field': 'u'}, 'v0': {'state': '%s', 'field': 'Dt(u)'}}",
      path, path);
  static const char *const starts[] = {"{'u': 'u0'}", "{'u': '1*u0', 'Dt(u)': 'v0'}"};
  for (int i = 0; i < LENGTH(starts); i++) {
    set("initial", "%s", starts[i]);
    solve_quietly();
    assert_near(result("results.kept"), 1, 1e-5);
    assert_near(result("results.phase"), 0, 1e-4);
  }
  set("initial", "{'u': '2*u0'}");
  solve();
  assert_non_null(riesz_warning(problem, 0));
  unlink(path);
}

// A piston of 50 g on a spring closes a column of air. The spring suits a wave number of 2.
TEST(a_piston_swings_on_a_column_of_air) {
  pose("{'mesh': {'box': {'cells': [1, 1], 'upper': [1, 0.1]}}, 'degree': 7,"
       " 'fields': {'p': {'space': 'H1', 'test': 'q'}, 'X': {'space': 'R', 'test': 'Y'}},"
       " 'coefficients': {'rho': 1.2, 'c': 343, 'm': 0.05, 'w': '2*c',"
       "                  'K': 'm*w^2 - 0.1*rho*c*w/tan(2)', 'peak': '1e-3*rho*c*w/sin(2)'},"
       " 'residual': '(Dt(Dt(p))*q/c^2 + inner(grad(p), grad(q)))/rho*dx"
       "   + (p*Y - Dt(Dt(X))*q)*ds(xmin) + m*Dt(Dt(X))*Y + derivative(K*X^2/2, X, Y)',"
       " 'initial': {'Dt(X)': '1e-3*w', 'Dt(p)': 'w*peak*cos(2*(1 - x))'},"
       " 'time': {'end': 0.012, 'step': 5e-4}, 'probes': {'loudest': {'max': 'abs(p)'}},"
       " 'results': {'stroke': '1e3*X', 'pressure': 'loudest/peak'}}");
  solve_quietly();
  assert_near(result("results.stroke"), sin(686 * 0.012), 1e-4);
  assert_near(result("results.pressure"), fabs(sin(686 * 0.012)), 1e-4);
}

// From the errors with a step and with half of it. `inertia` is a term that vanishes for u = U.
static double order_of_system(const char *inertia) {
  set("residual",
      "((%s + Dt(u - U) + p + T - H)*v + inner(grad(u - U), grad(v)) + Dt(T - H - u + U)*s"
      " + (p - u^3 + U^3)*q)*dx",
      inertia);
  set("sweep", "{'time.step': [0.2, 0.1]}");
  solve_quietly();
  return log2(result("rows.4.errors.u.l2") / result("errors.u.l2"));
}

// A nonlinear damped wave, a field of first order and one with no rate. The spaces hold the
// solution, so all of the error is that of the steps.
TEST(the_order_is_at_least_four_in_a_mixed_nonlinear_system) {
  pose("{'mesh': {'box': {'cells': [1, 1]}}, 'degree': 2, 'fields': {"
       "   'u': {'space': 'H1', 'test': 'v'}, 'T': {'space': 'L2', 'test': 's'},"
       "   'p': {'space': 'L2', 'test': 'q'}},"
       " 'coefficients': {'U': '(1 + x^2 + y)*sin(2*t + 1)', 'H': 'x*cos(t)'},"
       " 'initial': {'u': 'U', 'Dt(u)': 'Dt(U)', 'T': 'H'}, 'exact': {'u': 'U'},"
       " 'time': {'end': 1, 'step': 1}}");
  assert_between(order_of_system("Dt((2 + sin(u))*Dt(u)) - Dt((2 + sin(U))*Dt(U))"), 3.7, INFINITY);
  set("dirichlet", "[{'field': 'u', 'on': 'boundary', 'value': 'U'}]");
  assert_between(order_of_system("Dt(Dt(u - U))"), 3.7, INFINITY);
}

TEST(derivatives_that_cannot_be_stepped_are_refused) {
  pose_bar();
  set("time", "{'end': 1, 'step': 1}");
  set("residual", "Dt(Dt(Dt(u)))*v*dx");
  assert_refused(riesz_check(problem), "third derivatives");
  set("residual", "Dt(u)*v*dx");
  assert_refused(riesz_check(problem), "the equations decide this rate");
  set("initial", "null");
  assert_refused(riesz_check(problem), "only if the residual has it");
}

RUN(CASE(a_bar_keeps_its_energy_and_its_phase), CASE(inner_steps_allow_for_the_length_of_the_run),
    CASE(a_piston_swings_on_a_column_of_air), CASE(a_saved_state_holds_the_rate),
    CASE(the_order_is_at_least_four_in_a_mixed_nonlinear_system),
    CASE(derivatives_that_cannot_be_stepped_are_refused))
