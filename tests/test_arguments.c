// Kernels, samplers and the survey, where they read known functions.
// ranks: 1 2
#include "compiler/model/check.h"
#include "runtime/operators/diagonals.h"
#include "runtime/operators/interpolate.h"
#include "runtime/operators/known.h"
#include "runtime/preconditioners/coarse/assemble.h"
#include "tests/support.h"

#include <stdlib.h>

static const KernelId jacobian_id = {FORM_BILINEAR, KERNEL_ACTION, 0},
                      load_id = {FORM_LINEAR, KERNEL_ACTION, 0};

// The problem's discretisation, with known functions of its own.
typedef struct {
  Discretisation d;
  const Layout *layout;
} Bound;

static Bound *bind_problem(void) {
  const Job *job = prepared_job(problem, pool);
  pool_share(pool, job->pool);
  Bound *b = NEW(pool, Bound);
  *b = (Bound){job->discretisation, &job_spaces(problem->context, pool, job)->layout};
  b->d.constants = constants_create(pool, job->model, b->d.mesh->base);
  b->d.constants->knowns = knowns_create(pool, job->model, b->d.mesh);
  return b;
}

static double *random_vector(const Bound *b, int seed) {
  double *x = NEW_ARRAY(pool, double, b->layout->size);
  for (int f = 0; f < b->d.model->form->field_count; f++)
    space_fill_random(b->layout->spaces[f], SPAN_WHOLE, seed + f, x + b->layout->offset[f]);
  return x;
}

// Binds x + step * direction in the role.
static void bind_vector(const Bound *b, KnownRole role, const double *x, double step,
                        const double *direction) {
  double *sum = NEW_ARRAY(pool, double, b->layout->size);
  for (int i = 0; i < b->layout->size; i++) sum[i] = x[i] + step * direction[i];
  State state = state_create(pool, b->layout);
  state_read(&state, b->layout, sum);
  knowns_set(b->d.constants->knowns, role, &state);
}

static const double *applied(const Bound *b, Action *action, const double *x) {
  double *y = NEW_ARRAY(pool, double, b->layout->size);
  State state = state_create(pool, b->layout);
  state_read(&state, b->layout, x);
  action_apply(action, &state, y);
  return y;
}

static void assert_same(const double *a, const double *b, long count, double relative) {
  double largest = 0, difference = 0;
  for (long i = 0; i < count; i++) {
    largest = fmax(largest, fabs(b[i]));
    difference += isfinite(a[i] - b[i]) ? 0 : INFINITY;
    difference = fmax(difference, fabs(a[i] - b[i]));
  }
  const Team *team = problem->context->team;
  assert_between(team_max(team, difference) / team_max(team, largest), 0, relative);
}

// Jacobians

static const char *pick(const char *const *choices, int count) {
  return choices[random_below(count)];
}
#define PICK(...)                                                                                  \
  pick((const char *const[]){__VA_ARGS__}, LENGTH(((const char *const[]){__VA_ARGS__})))

static const char *random_scalar(void) {
  return PICK("T", "p", "grad(T)[1]", "E[0]", "div(q)", "dot(q, E)", "w[1]", "div(w)", "Dt(T)",
              "Dt(E)[1]", "inner(curl(E), curl(E))/50", "previous(T)", "x*t");
}

static const char *random_factor(void) {
  const char *a = random_scalar(), *b = random_scalar();
  switch (random_below(5)) {
  case 0: return string_format(pool, "sin(%s/9)*(%s)", a, b);
  case 1: return string_format(pool, "sqrt(4 + (%s)^2)", a);
  case 2: return string_format(pool, "(%s)/(9 + (%s)^2)", a, b);
  case 3: return string_format(pool, "tanh((%s - %s)/9)", a, b);
  default: return string_format(pool, "(%s)*(%s)", a, b);
  }
}

static void pose_mesh(int dim) {
  load_riesz_map(FAMILY_H1);
  set("mesh", dim == 3 ? "{'box': {'cells': [3, 1, 1], 'upper': [9, 3, 3], 'degree': 2, 'map': "
                         "'[x + 0.1*y*z, y + 0.1*sin(x*z/3), z - 0.01*x*y^2]'}}"
                       : "{'box': {'cells': [3, 2], 'upper': [9, 6], 'map': '[x + 0.02*x*y, y]'}}");
  set("bilinear", "null");
  set("linear", "null");
  set("functionals", "null");
  set("dirichlet", "null");
}

static void pose_random_residual(int dim, int degree) {
  pose_mesh(dim);
  set("degree", "%d", degree);
  set("fields",
      "{'T': {'space': 'H1', 'test': 's', 'degree_offset': %d}, 'E': {'space': 'Hcurl', 'test': "
      "'F'}, 'q': {'space': 'Hdiv', 'test': 'r'}, 'p': {'space': 'L2', 'test': 'm', "
      "'degree_offset': %d}, 'w': {'space': 'H1', 'components': %d, 'test': 'v'}}",
      random_below(2), degree > 1 ? -random_below(2) : 0, dim);
  set("time", "{'end': 1, 'step': 0.5}");
  set("dirichlet", "[{'field': 'E', 'on': ['ymin']}]");
  Text form = text_create(pool);
  text_printf(&form, "(Dt(T)*s + inner(E, F) + inner(q, r) + p*m + inner(w, v))*dx");
  for (int term = 0; term < 7; term++) {
    const char *factor = random_factor(),
               *test = PICK("s", "grad(s)[0]", "F[1]", "inner(curl(F), curl(E))", "div(r)", "m",
                            "grad(v)[0, 1]");
    text_printf(&form, " + %s*%s*%s", factor, test, PICK("dx", "dx", "ds", "ds(xmax, ymin)"));
  }
  set("residual", "%s", form.bytes);
}

// The Jacobian is made before there is any state, so this tests refreshing too.
static void compare_with_finite_differences(void) {
  const double shift = 0.7, step = 1e-6;
  const Bound *b = bind_problem();
  Action *jacobian = action_create(pool, &b->d, jacobian_id, b->layout),
         *load = action_create(pool, &b->d, load_id, b->layout);
  const double *u = random_vector(b, 0), *rate = random_vector(b, 20), *du = random_vector(b, 40);
  const double *loads[3];
  constants_set_time(b->d.constants, 0.3, shift);
  bind_vector(b, KNOWN_PREVIOUS, du, 0, du);
  for (int side = 0; side < 3; side++) {
    bind_vector(b, KNOWN_STATE, u, (side - 1) * step, du);
    bind_vector(b, KNOWN_RATE, rate, (side - 1) * step * shift, du);
    if (side == 1) action_refresh(jacobian);
    action_refresh(load);
    loads[side] = applied(b, load, u);
  }
  // What is bound after an action's refresh does not reach it.
  bind_vector(b, KNOWN_STATE, rate, 0, du);
  double *slope = NEW_ARRAY(pool, double, b->layout->size);
  for (int i = 0; i < b->layout->size; i++) slope[i] = (loads[0][i] - loads[2][i]) / (2 * step);
  assert_same(applied(b, jacobian, du), slope, b->layout->size, 1e-7);
}

TEST(jacobians_agree_with_finite_differences) {
  for (int seed = 0; seed < 10; seed++) {
    const Simd *simd = simd_with_lanes(2 << seed % 3);
    if (simd) setenv("RIESZ_SIMD", simd->name, 1);
    pose_random_residual(seed % 2 ? 2 : 3, seed % 2 ? 1 + seed : 1 + seed / 2);
    compare_with_finite_differences();
  }
  unsetenv("RIESZ_SIMD");
}

TEST(so_do_native_ones) {
  assert_ok(riesz_set_kernels(problem, "native"));
  pose_mesh(3);
  set("degree", "4");
  set("residual", "(1 + u^2 + grad(u)[0]^2)*inner(grad(u), grad(v))*dx + u^4*v*ds(xmax)");
  compare_with_finite_differences();
}

// A known function against the same function written out

#define CUBIC "(1 + x^3*y - y^2*z^3/2)"
#define FIELD "[x^2*y^3, z^3 - x, x*y*z^2]"

static Values interpolant(const Bound *b, int field, const char *text) {
  const Space *space = b->layout->spaces[field];
  const Values values = {space, local_array(pool, space),
                         NEW_ARRAY(pool, double, space_size(space, SPAN_WHOLE))};
  const Tensor value = check_result((Model *)b->d.model, parse_expression(pool, text, "test"));
  interpolate_field(pool, &b->d, field, &value, "test", values);
  halo_read(&space->halo, values.vector, values.local);
  return values;
}

static Bound *bind_lagged(bool is_written_out) {
  pose_mesh(3);
  set("mesh", "{'box': {'cells': [3, 2, 1]}, 'refine': 1}");
  set("degree", "3");
  set("fields", "{'u': {'space': 'H1', 'test': 'v'}, 'E': {'space': 'Hcurl', 'test': 'F'}}");
  set("time", "{'end': 1, 'step': 1}");
  set("coefficients", "{'a': '%s', 'B': '%s'}", is_written_out ? CUBIC : "previous(u)",
      is_written_out ? "curl(" FIELD ")" : "curl(previous(E))");
  set("residual", "((1 + a^2 + B[0]^2)*inner(grad(u), grad(v)) + (a - 0.9)*u*v + inner(E, F))*dx "
                  "+ (a + B[2]^2)*u*v*ds");
  Bound *b = bind_problem();
  const State state = {.fields = {interpolant(b, 0, CUBIC), interpolant(b, 1, FIELD)}};
  knowns_set(b->d.constants->knowns, KNOWN_PREVIOUS, &state);
  b->d.plan = plan_create(pool, (PlanInput){b->d.constants, b->d.mesh->team, (bool[]){false, false},
                                            (double[]){1, 1}, .factor_costs = NULL});
  return b;
}

static void assert_same_coarse_matrices(Bound *const *pair) {
  const Space *coarse = space_sibling(pool, pair[0]->layout->spaces[0], 0, 1);
  Mat known = assemble_coarse_matrix(pool, &pair[0]->d, FORM_BLOCK, 0, coarse),
      written = assemble_coarse_matrix(pool, &pair[1]->d, FORM_BLOCK, 0, coarse);
  double size, difference;
  PETSC(MatNorm(written, NORM_FROBENIUS, &size));
  PETSC(MatAXPY(known, -1, written, DIFFERENT_NONZERO_PATTERN));
  PETSC(MatNorm(known, NORM_FROBENIUS, &difference));
  assert_between(difference / size, 0, 1e-12);
}

static void assert_same_surveys(const CouplingSurvey *known, const CouplingSurvey *written) {
  for (int slot = 0; slot < 2; slot++) {
    assert_close(known->ranges.mean[slot].least, written->ranges.mean[slot].least, 1e-11);
    assert_close(known->ranges.mean[slot].greatest, written->ranges.mean[slot].greatest, 1e-11);
  }
  assert_int_equal(known->is_semidefinite, written->is_semidefinite);
}

TEST(a_known_function_reaches_every_kernel_and_the_survey) {
  Bound *const pair[] = {bind_lagged(false), bind_lagged(true)};
  assert_same_surveys(pair[0]->d.plan->cells, pair[1]->d.plan->cells);
  assert_same_surveys(pair[0]->d.plan->facets, pair[1]->d.plan->facets);
  assert_false(pair[0]->d.plan->is_positive);
  assert_same_coarse_matrices(pair);
  const double *x = random_vector(pair[0], 0), *y[2];
  Diagonals diagonals[2];
  for (int i = 0; i < 2; i++) {
    y[i] = applied(pair[i], action_create(pool, &pair[i]->d, jacobian_id, pair[i]->layout), x);
    diagonals[i] = assemble_diagonals(pool, &pair[i]->d, FORM_BLOCK, 0);
  }
  assert_same(y[0], y[1], pair[0]->layout->size, 1e-12);
  for (int d = 0; d < 2; d++)
    assert_same(diagonals[0].cells[d], diagonals[1].cells[d],
                (long)pair[0]->d.mesh->cell_count * diagonals[0].size[d], 1e-12);
  assert_same(diagonals[0].traces[0], diagonals[1].traces[0],
              (long)diagonals[0].facet_count * diagonals[0].trace_size[0], 1e-12);
}

TEST(the_survey_follows_the_state) {
  pose_mesh(2);
  set("degree", "2");
  set("residual", "(inner(grad(u), grad(v)) + (u^3/3 - u)*v)*dx");
  const Bound *b = bind_problem();
  static const char *const states[] = {"2", "1.1 - x/9", "-2"};
  for (int i = 0; i < LENGTH(states); i++) {
    knowns_set(b->d.constants->knowns, KNOWN_STATE,
               &(State){.fields = {interpolant(b, 0, states[i])}});
    const SolverPlan plan =
        *plan_create(pool, (PlanInput){b->d.constants, b->d.mesh->team, (bool[]){false},
                                       (double[]){1}, .factor_costs = NULL});
    assert_true(plan.is_symmetric);
    assert_int_equal(plan.is_positive, i != 1);
  }
}

// Stored entries

static long stored_values(const char *coefficient) {
  load_riesz_map(FAMILY_HCURL);
  set_box(3, 1, true);
  set("degree", "1");
  set("coefficients.beta", "%s", coefficient);
  const Discretisation *d = &prepared_job(problem, pool)->discretisation;
  return d->module->table->kernels[program_find(d->program, jacobian_id, false)].stored_size;
}

TEST(a_complex_operator_stores_equal_entries_once) {
  const long real = stored_values("1 + x");
  assert_int_equal(stored_values("1j*(1 + x)"), real);
  assert_int_equal(stored_values("3 + 2j"), real);
  assert_int_equal(stored_values("y + 1j*(1 + x)"), real * 3 / 2);
}

RUN(CASE(jacobians_agree_with_finite_differences), CASE(so_do_native_ones),
    CASE(a_known_function_reaches_every_kernel_and_the_survey), CASE(the_survey_follows_the_state),
    CASE(a_complex_operator_stores_equal_entries_once))
