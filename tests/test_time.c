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

RUN(CASE(the_order_is_three_with_fixed_sides), CASE(the_order_is_three_with_moving_sides),
    CASE(the_order_is_three_when_the_operator_changes),
    CASE(a_hundred_steps_cost_one_setup_and_no_memory_but_their_rows),
    CASE(a_step_far_too_long_lands_on_the_steady_state),
    CASE(a_run_starts_and_ends_where_it_is_told), CASE(a_field_decays_in_copper_behind_air),
    CASE(a_form_with_previous_steps_too), CASE(a_step_that_fails_ends_the_run_and_keeps_the_rows))
