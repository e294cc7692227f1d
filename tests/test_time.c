// Steps in time.
// ranks: 1 2
#include "tests/support.h"

#include <malloc.h>
#include <string.h>

static double row_result(int row, const char *path) {
  return result(string_format(pool, "rows.%d.%s", row, path));
}

// From the errors with a step and with half of it.
static double order_in_time(double step, const char *error) {
  set("solver.rtol", "1e-11");
  set("time.step", "%.17g", step);
  solve_quietly();
  const double coarse = result(error);
  set("time.step", "%.17g", step / 2);
  solve_quietly();
  return log2(coarse / result(error));
}

// A steel plate, 10 cm wide, over 10 minutes. The space holds each `shape` exactly.
static void pose_plate(const char *shape, const char *laplacian) {
  pose("{'mesh': {'box': {'cells': [2, 2], 'upper': [0.1, 0.1]}}, 'degree': 5,"
       " 'fields': {'T': {'space': 'H1', 'test': 'v'}},"
       " 'coefficients': {'c': 3.6e6, 'k': 45, 'w': 0.01, 's': '%s', 'goal': '300 + s*cos(w*t)',"
       "                  'Q': '-c*w*s*sin(w*t) - k*(%s)*cos(w*t)'},"
       " 'residual': '(c*Dt(T)*v + k*inner(grad(T), grad(v)) - Q*v)*dx',"
       " 'dirichlet': [{'on': 'boundary', 'value': 'goal'}], 'initial': {'T': 'goal'},"
       " 'exact': {'T': 'goal'}, 'time': {'end': 600, 'step': 30},"
       " 'probes': {'rate': {'at': [0.05, 0.05], 'value': 'Dt(T)'}}}",
       shape, laplacian);
}

static void pose_plate_with_moving_sides(void) { pose_plate("1e4*(x^2 + x*y + y^2)", "4e4"); }

TEST(the_order_is_three_with_fixed_sides) {
  pose_plate("1e7*x*(0.1 - x)*y*(0.1 - y)", "-2e7*(x*(0.1 - x) + y*(0.1 - y))");
  assert_between(order_in_time(20, "errors.T.l2"), 2.8, 3.3);
}

TEST(the_order_is_three_with_moving_sides) {
  pose_plate_with_moving_sides();
  assert_between(order_in_time(20, "errors.T.l2"), 2.8, 3.3);
  assert_close(result("probes.rate"), -0.01 * 75 * sin(6), 1e-3);
}

TEST(the_order_is_three_when_the_operator_changes) {
  pose_plate_with_moving_sides();
  set("coefficients.c", "3.6e6*(1 + t/600)");
  assert_between(order_in_time(30, "errors.T.l2"), 2.7, 3.3);
  set("coefficients.c", "3.6e6");
  set("residual", "(c*Dt(T)*v + k*inner(grad(T), grad(v)) - Q*v + 1e-5*(T^4 - goal^4)*v)*dx");
  assert_between(order_in_time(30, "errors.T.l2"), 2.7, 3.3);
  assert_between(row_result(20, "newton_iterations"), 3, 12);
}

typedef struct {
  int steps;
  double bytes[2];
} Watch;

static void watch_memory(void *context, const char *line) {
  Watch *watch = context;
  if (strncmp(line, "step ", 5) != 0) return;
  const struct mallinfo2 heap = mallinfo2();
  watch->steps++;
  if (watch->steps % 50 == 0)
    watch->bytes[watch->steps / 100] = (double)(heap.uordblks + heap.hblkhd);
}

TEST(a_hundred_steps_cost_one_setup_and_no_memory_but_their_rows) {
  Watch watch = {0};
  pose_plate_with_moving_sides();
  set("mesh.box.cells", "[8, 8]");
  set("time.step", "6");
  riesz_set_progress(problem, watch_memory, &watch);
  solve_quietly();
  assert_int_equal(result("setups"), 1);
  assert_near(row_result(99, "t"), 600, 0);
  assert_true(isnan(row_result(100, "t")));
  assert_int_equal(watch.steps, problem->context->team->rank ? 0 : 100);
  assert_between(watch.bytes[1] - watch.bytes[0], -1e5, 50 * 5e3 + 24 * 8 * result("dofs"));
}

TEST(a_step_far_too_long_lands_on_the_steady_state) {
  pose_plate("0", "0");
  set("initial.T", "conditional(x < 0.05, 1000, 0)");
  set("time", "{'end': 2e9, 'step': 1e9}");
  solve_quietly();
  assert_between(row_result(0, "errors.T.l2"), 0, 1e-4);
}

TEST(a_run_starts_and_ends_where_it_is_told) {
  pose_plate_with_moving_sides();
  set("time", "{'start': 100, 'end': 125, 'step': 10}");
  solve_quietly();
  assert_near(row_result(1, "t"), 120, 0);
  assert_near(result("t"), 125, 0);
  assert_between(result("errors.T.l2"), 0, 1e-3); // of about 40
}

// Copper lies behind air, where A has no derivative in time and its wrong initial value must not
// matter. The slowest mode has tan(m L) m L = 1.
TEST(a_field_decays_in_copper_behind_air) {
  pose("{'mesh': {'box': {'cells': [4, 1, 1], 'upper': [0.04, 0.01, 0.01]}}, 'degree': 4,"
       " 'fields': {'A': {'space': 'Hcurl', 'test': 'v'}},"
       " 'coefficients': {'nu': 795774.715, 'sigma': 'conditional(x > 0.02, 6e7, 0)',"
       "   'm': 43.016679450969, 'rise': '1 - exp(-m^2*nu/6e7*t)*cos(m*(0.04 - x))',"
       "   'in_air': '1 - exp(-m^2*nu/6e7*t)*cos(m*0.02)*x/0.02'},"
       " 'residual': '(sigma*inner(Dt(A), v) + nu*inner(curl(A), curl(v)))*dx',"
       " 'dirichlet': [{'on': ['zmin', 'zmax']}, {'on': ['xmin'], 'value': [0, 0, 1]}],"
       " 'initial': {'A': '[0, 0, conditional(x > 0.02, rise, in_air + 5e3*x*(0.02 - x))]'},"
       " 'time': {'end': 0.04, 'step': 0.005},"
       " 'probes': {'copper': {'at': [0.04, 0, 0], 'value': 'A[2] - rise'},"
       "            'air': {'at': [0.01, 0, 0], 'value': 'A[2] - in_air'}}}");
  assert_between(order_in_time(0.01, "probes.copper"), 2.7, 3.3);
  assert_near(result("probes.copper"), 0, 3e-5);
  assert_near(result("probes.air"), 0, 3e-5);
}

// Implicit Euler divides a mode by 1 + dt k pi^2 / L^2 in each step.
TEST(a_form_with_previous_steps_too) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [0.1, 0.1]}}, 'degree': 8,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}}, 'coefficients': {'dt': 10, 'k': 1e-5},"
       " 'bilinear': '(u*v + dt*k*inner(grad(u), grad(v)))*dx', 'linear': '(previous(u) + "
       "dt*2)*v*dx',"
       " 'dirichlet': [{'on': ['xmin', 'xmax'], 'value': '2*t'}],"
       " 'initial': {'u': 'sin(10*pi*x)'}, 'time': {'end': 100, 'step': 10},"
       " 'solver': {'rtol': 1e-11}, 'probes': {'u': {'at': [0.05, 0], 'value': 'u - 2*t'}}}");
  const double expected = pow(1 + 1e-2 * M_PI * M_PI, -10);
  solve_quietly();
  assert_close(result("probes.u"), expected, 1e-6);
  assert_int_equal(result("setups"), 1);
  set("bilinear", "null");
  set("linear", "null");
  set("residual", "((u - previous(u) - 2*dt)*v + dt*k*inner(grad(u), grad(v)))*dx");
  solve_quietly();
  assert_close(result("probes.u"), expected, 1e-6);
}

// u = 1 / (1 - t)
TEST(a_step_that_fails_ends_the_run_and_keeps_the_rows) {
  pose("{'mesh': {'box': {'cells': [2, 1]}}, 'degree': 1,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}}, 'initial': {'u': 1},"
       " 'residual': '(Dt(u)*v + inner(grad(u), grad(v)) - u^2*v)*dx',"
       " 'time': {'end': 2, 'step': 0.1}, 'probes': {'u': {'at': [0, 0], 'value': 'u'}}}");
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  assert_non_null(strstr(riesz_error(), "in the step to t = "));
  assert_close(row_result(4, "probes.u"), 2, 3e-3);
  assert_between(result("t"), 0.85, 1.15);
  assert_int_equal(row_result((int)lround(result("t") / 0.1) - 1, "converged"), 0);
}

// An insulated block, 0.1 by 0.05, with these terms beside its conduction.
static void pose_block(const char *terms, double initial, const char *time) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [0.1, 0.05]}}, 'degree': 2,"
       " 'fields': {'T': {'space': 'H1', 'test': 'v'}},"
       " 'coefficients': {'H': '4.2e6*T + 1.65e8*(1 + tanh((T - 273)/0.5))', 'T0': %.17g},"
       " 'residual': '(45*inner(grad(T), grad(v)) + %s)*dx', 'initial': {'T': 'T0'}, 'time': %s,"
       " 'functionals': {'rise': '(T - T0)/0.005*dx', 'heat': 'H/0.005*dx'}}",
       initial, terms, time);
}

// Each step warms the block by a part in 1e11.
TEST(small_steps_on_a_large_offset_add_up) {
  const char *const terms[] = {"(Dt(T) - 6e-9*x/0.05)*v", "(Dt(T^2)/600 - 6e-9*x/0.05)*v",
                               "((T - previous(T))/0.5 - 6e-9*x/0.05)*v"};
  for (int i = 0; i < LENGTH(terms); i++) {
    pose_block(terms[i], 300, "{'end': 5, 'step': 0.5}");
    set("coefficients.H", "0");
    set("residual", "(1e-5*inner(grad(T), grad(v)) + %s)*dx", terms[i]);
    solve_quietly();
    assert_close(result("functionals.rise"), 3e-8, 1e-3);
  }
  set("residual", "null");
  set("bilinear", "(T*v + 1e-5*inner(grad(T), grad(v)))*dx");
  set("linear", "(previous(T) + 3e-9*x/0.05)*v*dx");
  solve_quietly();
  assert_close(result("functionals.rise"), 3e-8, 1e-3);
}

// The melting front crosses the block, whose heat must grow by just what it is given.
TEST(what_stands_under_dt_is_conserved) {
  pose_block("(Dt(H) - 1e7*x)*v", 263, "{'end': 1000, 'step': 250}");
  solve_quietly();
  assert_close(result("functionals.heat"), 4.2e6 * 263 + 5e8, 1e-9);
  pose_block("Dt(conditional(t < 1.5, 1, 4)*T)*v", 300, "{'end': 3, 'step': 1}");
  solve_quietly();
  assert_close(result("functionals.rise"), 75 - 300, 1e-7);
}

// T Dt(T^2) = 1 conserves nothing, and has T^3 = 1 + 3 t / 2.
TEST(a_rate_with_a_factor_that_changes_follows_the_chain_rule) {
  pose_block("(T*Dt(T^2) - 1)*v", 1, "{'end': 1, 'step': 0.125}");
  solve_quietly();
  assert_close(result("functionals.rise"), cbrt(2.5) - 1, 1e-3);
}

// 0.3 and 0.6 are not the doubles that three and six steps of 0.1 come to.
TEST(a_load_that_jumps_at_the_end_of_a_step_is_integrated_exactly) {
  const char *const pulses[] = {"conditional(t < 0.3, 0, conditional(t < 0.6, 10, 0))",
                                "conditional(t <= 0.3, 0, conditional(t <= 0.6, 10, 0))",
                                "5*(abs(t - 0.3)/(t - 0.3) - abs(t - 0.6)/(t - 0.6))"};
  for (int i = 0; i < LENGTH(pulses); i++) {
    pose_block(string_format(pool, "(Dt(T) - %s)*v", pulses[i]), 0, "{'end': 0.8, 'step': 0.1}");
    set("solver.rtol", "1e-11");
    solve_quietly();
    assert_near(row_result(2, "functionals.rise"), 0, 1e-12);
    assert_close(result("functionals.rise"), 3, 1e-9);
  }
}

// One period of a steel bar's first mode. Its sideways motion is zero, and each field passes zero.
TEST(a_bar_rings_through_zero) {
  const double period = 4 / sqrt(2e11 / 7800);
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [1, 0.1]}}, 'degree': 4,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v', 'components': 2},"
       "            'w': {'space': 'H1', 'test': 's', 'components': 2}},"
       " 'residual': '(7800*inner(Dt(w), v) + 2e11*inner(sym(grad(u)), grad(v))"
       "               + inner(Dt(u) - w, s))*dx',"
       " 'dirichlet': [{'field': 'u', 'on': ['xmin']}, {'field': 'w', 'on': ['xmin']}],"
       " 'initial': {'u': '[1e-4*sin(pi*x/2), 0]'}, 'time': {'end': %.17g, 'step': %.17g},"
       " 'probes': {'u': {'at': [1, 0], 'value': 'u[0]'}}}",
       period, period / 20);
  solve_quietly();
  assert_close(result("probes.u"), 1e-4, 1e-2);
  set("time", "{'end': %.17g, 'step': %.17g, 'rtol': 1e-3}", period, period / 2);
  solve_quietly();
  assert_close(row_result(0, "probes.u"), -1e-4, 3e-3);
  assert_close(result("probes.u"), 1e-4, 3e-3);
}

// Two rows of a cooling block, with a heater that goes on in the middle of the second.
TEST(inner_steps_keep_the_error_near_the_tolerance) {
  const double tolerances[] = {1e-3, 1e-5}, exact = 50 * (1 - exp(-0.63)) + 100 * (exp(-4) - 1);
  for (int i = 0; i < LENGTH(tolerances); i++) {
    pose_block("(Dt(T) + T - 300 - conditional(t > 3.37, 50, 0))*v", 400, "{'end': 4, 'step': 2}");
    set("time.rtol", "%g", tolerances[i]);
    solve_quietly();
    assert_near(row_result(1, "t"), 4, 0);
    assert_near(result("functionals.rise"), exact, 100 * tolerances[i]);
  }
}

// Each has the area 0.01, and lies between the stages of the step that would reach the row.
TEST(inner_steps_find_a_short_pulse) {
  static const char *const pulses[] = {"(t > 1.23)*(t < 1.24)", "max(0, 1 - abs(t - 1.23)/0.01)",
                                       "exp(-((t - 2.3)/0.01)^2)/sqrt(pi)", "exp(-t/0.01)",
                                       "(t - floor(t) < 0.0025)"};
  for (int i = 0; i < LENGTH(pulses); i++) {
    pose_block(string_format(pool, "(Dt(T) - %s)*v", pulses[i]), 0,
               "{'end': 4, 'step': 1, 'rtol': 1e-2}");
    set("degree", "1");
    solve_quietly();
    assert_close(result("functionals.rise"), 0.01, 1e-2);
  }
}

TEST(the_tail_of_a_pulse_may_underflow) {
  pose_block("(Dt(T) - exp(-738*t))*v", 0, "{'start': 0.5, 'end': 1, 'step': 0.125}");
  solve_quietly();
  assert_near(result("functionals.rise"), 0, 1e-100);
}

// T = 1 / (1 - t), whose first step of 0.9 has no solution.
TEST(inner_steps_shorten_after_a_failed_solve) {
  pose_block("(Dt(T) - T^2)*v", 1, "{'end': 0.9, 'step': 0.9}");
  set("degree", "1");
  assert_int_equal(riesz_solve(problem), RIESZ_NOT_CONVERGED);
  set("time.rtol", "1e-3");
  solve_quietly();
  assert_close(result("functionals.rise"), 9, 1e-2);
}

TEST(a_sweep_times_its_steps_keeps_to_the_limit_on_rows) {
  pose_block("Dt(T)*v", 1, "{'end': 1, 'step': 1e-5}");
  set("sweep", "{'coefficients.T0': {'from': 1, 'to': 2, 'count': 11}}");
  assert_refused(riesz_check(problem), "make 1100000 rows");
  set("sweep", "{'time.step': [1, 1e-6]}");
  assert_refused(riesz_check(problem), "make 1000001 rows");
}

RUN(CASE(the_order_is_three_with_fixed_sides), CASE(the_order_is_three_with_moving_sides),
    CASE(the_order_is_three_when_the_operator_changes),
    CASE(a_hundred_steps_cost_one_setup_and_no_memory_but_their_rows),
    CASE(a_step_far_too_long_lands_on_the_steady_state),
    CASE(a_run_starts_and_ends_where_it_is_told), CASE(a_field_decays_in_copper_behind_air),
    CASE(a_form_with_previous_steps_too), CASE(a_step_that_fails_ends_the_run_and_keeps_the_rows),
    CASE(small_steps_on_a_large_offset_add_up), CASE(what_stands_under_dt_is_conserved),
    CASE(a_rate_with_a_factor_that_changes_follows_the_chain_rule),
    CASE(a_load_that_jumps_at_the_end_of_a_step_is_integrated_exactly),
    CASE(a_bar_rings_through_zero), CASE(inner_steps_keep_the_error_near_the_tolerance),
    CASE(inner_steps_find_a_short_pulse), CASE(the_tail_of_a_pulse_may_underflow),
    CASE(inner_steps_shorten_after_a_failed_solve),
    CASE(a_sweep_times_its_steps_keeps_to_the_limit_on_rows))
