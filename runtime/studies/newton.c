#include "runtime/studies/newton.h"

#include "runtime/operators/fields.h"
#include "runtime/operators/known.h"
#include "runtime/studies/line_search.h"
#include "runtime/studies/newton_advice.h"
#include "runtime/studies/sequence.h"

#include <float.h>

enum { REMEMBERED_STAGES = 24 };

// The loosest solve. Air holds nearly all the energy beside iron, whose field would be lost in
// more.
#define FORCING 1e-3

// Relative changes of a field: beyond the first, the Jacobian gets a new set-up; within the second,
// Newton's method is sure of its way; and the third, times rtol, is the error that it may leave.
#define FAR 0.1
#define NEAR 1e-4
#define SETTLED 30

// Of a sum, relative to its terms.
#define ROUNDING 1e-12

// One solve.
typedef struct {
  Pool *pool;
  NewtonHistory history;
  int bold_steps; // those taken whole since they helped one field, whatever became of the rest
  double first_norm, change;
  bool moves_boundary, was_acceptable;
  SNESConvergedReason verdict;
  const char *warning;
} Course;

struct Newton {
  Pool *pool;
  Context *context;
  Job *job;
  Solution *solution;
  const Layout *layout;
  SNES snes;
  Mat placeholder;
  Residual *residual;
  Sequence *sequence;
  Unpacked next;
  Vec x, surveyed, difference; // the iterate, and the one at the last set-up
  int linearisations;
  double steady_time, operator_time, operator_shift, nudge_norm;
  Course course;
};

static bool is_nonlinear(const Newton *n) { return n->job->model->is_nonlinear; }

// The greatest of the fields' relative distances.
static double distance(const Newton *n, Vec x, Vec y) {
  double changes[MAX_FIELDS], sizes[MAX_FIELDS], greatest = 0;
  PETSC(VecWAXPY(n->difference, -1, y, x));
  fields_dot(n->layout, n->difference, n->difference, changes);
  fields_dot(n->layout, x, x, sizes);
  for (int f = 0; f < layout_field_count(n->layout); f++)
    if (changes[f] > 0) greatest = fmax(greatest, sqrt(changes[f] / sizes[f]));
  return greatest;
}

static void give_up(Newton *n, NewtonTrouble trouble, const char *detail) {
  Solution *s = n->solution;
  n->course.verdict = SNES_DIVERGED_INNER;
  s->outcome.converged = false;
  s->outcome.reason = explain_newton(s->pool, n->job->form, n->course.history, trouble, detail);
}

// A nonlinear form may be at fault at this state alone, so its refusal is a failure to converge.
static void try_at_state(Newton *n, void (*work)(void *), void *context) {
  Failure failure;
  if (!is_nonlinear(n)) work(context);
  else if (!attempt_with_input(n->context, work, context, &failure))
    give_up(n, NEWTON_BAD_JACOBIAN, failure.message);
}

// ---- The residual and the Jacobian

typedef struct {
  Newton *newton;
  double time, shift;
  Vec x, rate, value;
} Call;

static bool jacobian_is_finite(const Newton *n) {
  Pool *scratch = pool_create(n->pool);
  Vec ones = vector_like(scratch, n->next.free), product = vector_like(scratch, ones);
  PETSC(VecSet(ones, 1));
  PETSC(MatMult(job_operator(scratch, n->job, n->solution->spaces), ones, product));
  const bool is_finite = is_finite_vector(product);
  pool_destroy(scratch);
  return is_finite;
}

static void evaluate(void *data) {
  const Call *c = data;
  Newton *n = c->newton;
  residual_bind(n->residual, c->time, c->x, c->rate);
  if (n->course.verdict || !is_nonlinear(n)) {
    PETSC(VecSet(c->value, 0)); // no step will read it
    return;
  }
  residual_evaluate(n->residual, c->x, c->value);
  if (!n->linearisations && n->nudge_norm == 0 &&
      !(is_finite_vector(c->value) && jacobian_is_finite(n))) {
    n->nudge_norm = residual_avoid_zero(n->residual);
    evaluate(data);
  }
  if (n->course.pool || is_finite_vector(c->value)) return;
  give_up(n, NEWTON_NOT_FINITE, NULL);
  PETSC(VecSet(c->value, 0));
}

PetscErrorCode newton_residual(Newton *n, double time, Vec x, Vec rate, Vec value) {
  return petsc_callback(evaluate, &(Call){n, time, 0, x, rate, value});
}

static void survey_jacobian(void *data) {
  Newton *n = data;
  job_survey(n->context, n->job);
  sequence_set_operator(n->sequence, n->job, n->solution->spaces);
}

// The first state is often uniform, which hides terms of the Jacobian, so the second is surveyed
// too.
static void linearise(void *data) {
  const Call *c = data;
  Newton *n = c->newton;
  residual_set_shift(n->residual, c->shift);
  PETSC(VecCopy(c->x, n->x));
  const bool is_new = n->linearisations == 0 || c->shift != n->operator_shift ||
                      (n->job->model->operator_uses_time && c->time != n->operator_time),
             is_far =
                 is_nonlinear(n) && (n->linearisations < 2 || distance(n, c->x, n->surveyed) > FAR);
  n->linearisations++;
  n->operator_shift = c->shift;
  n->operator_time = c->time;
  if (is_far) {
    sequence_forget_setup(n->sequence);
    PETSC(VecCopy(c->x, n->surveyed));
  }
  if (is_new || is_far) try_at_state(n, survey_jacobian, n);
  else if (is_nonlinear(n)) sequence_move_operator(n->sequence);
}

// SNES has just evaluated the residual here, so the state is bound.
PetscErrorCode newton_linearise(Newton *n, double time, Vec x, Vec rate, double shift) {
  return petsc_callback(linearise, &(Call){n, time, shift, x, rate, NULL});
}

// ---- A step

// An equation that is linear and has no source leaves only rounding in J x - F(x), and rounding
// fits no null space. Scrambling x shows how large the terms are before they cancel.
static void drop_rounding(Pool *pool, const Newton *n, Vec source) {
  Vec scrambled = vector_like(pool, source), terms = vector_like(pool, source);
  double sizes[MAX_FIELDS], squares[MAX_FIELDS], factors[MAX_FIELDS];
  fields_fill_random(n->layout, 10, scrambled);
  PETSC(VecPointwiseMult(scrambled, scrambled, n->residual->state.free));
  PETSC(MatMult(sequence_matrix(n->sequence), scrambled, terms));
  fields_dot(n->layout, terms, terms, sizes);
  fields_dot(n->layout, source, source, squares);
  for (int f = 0; f < layout_field_count(n->layout); f++)
    factors[f] = !(squares[f] <= ROUNDING * ROUNDING * sizes[f]);
  fields_scale(n->layout, factors, source);
}

// J x - F(x), and the Jacobian's action on the Dirichlet data.
static Load step_load(Pool *pool, const Newton *n, Vec residual) {
  Action *jacobian = sequence_action(n->sequence);
  const Residual *r = n->residual;
  Load load = {.source = vector_like(pool, n->next.free)};
  if (is_nonlinear(n)) {
    apply_action(jacobian, &r->state.state, load.source);
    whole_unpack(residual, n->next);
    PETSC(VecAXPY(load.source, -1, n->next.free));
    if (sequence_setup(n->sequence)->nullspace) drop_rounding(pool, n, load.source);
  } else residual_source(n->residual, n->x, load.source);
  if (!has_dirichlet_data(n->job->model)) return load;
  load = (Load){load.source, vector_like(pool, load.source), &r->boundary.state};
  apply_action(jacobian, &r->boundary.state, load.lifting);
  return load;
}

static LinearResult solve_linearised(Pool *pool, Newton *n, Vec residual) {
  const Load load = step_load(pool, n, residual);
  if (!is_nonlinear(n)) return sequence_solve(pool, n->sequence, load, n->next.free);
  PETSC(VecCopy(n->residual->state.free, n->next.free));
  LinearResult result = sequence_improve(pool, n->sequence, load, n->next.free,
                                         n->course.change > NEAR ? FORCING : 0);
  n->course.warning = result.warning ? string_format(n->course.pool, "%s", result.warning) : NULL;
  result.warning = NULL; // only the last step's holds
  return result;
}

// No relative test can tell that iterates have reached a solution which is zero.
static bool snap_to_zero(Newton *n, double rtol) {
  double norm;
  PETSC(VecNorm(n->next.free, NORM_2, &norm));
  if (!(norm <= rtol * fmax(n->course.first_norm, n->nudge_norm))) return false;
  PETSC(VecSet(n->next.free, 0));
  n->course.first_norm = 0;
  return true;
}

static void judge_step(Newton *n, const Outcome *linear, bool stays_zero) {
  Course *c = &n->course;
  const bool passes = linear->guess_is_acceptable && (!linear->iterations || c->was_acceptable),
             has_settled = passes || c->change <= SETTLED * linear->rtol;
  *APPEND(c->pool, c->history.residuals, c->history.count) = linear->first_residual;
  c->was_acceptable = linear->guess_is_acceptable;
  if (!c->moves_boundary && (stays_zero || (linear->converged && has_settled))) {
    c->verdict = SNES_CONVERGED_FNORM_RELATIVE;
    n->solution->outcome.converged = true;
    return;
  }
  n->solution->outcome.residual = linear->first_residual;
  if (isnan(linear->residual)) give_up(n, NEWTON_NOT_FINITE, NULL);
  else if (!linear->converged && !linear->is_loose &&
           !(linear->residual < 0.1 * fmin(1, linear->first_residual)))
    give_up(n, NEWTON_LINEAR_SOLVE, linear->reason);
  else if (c->history.count > n->job->form->solver.max_newton_iterations)
    give_up(n, NEWTON_OUT_OF_STEPS, NULL);
}

// The solution's outcome sums the iterations of all the steps.
static void record_step(Newton *n, LinearResult result) {
  Solution *s = n->solution;
  s->factor_nonzeros = sequence_setup(n->sequence)->preconditioner->view.factor_nonzeros;
  result.outcome.iterations += s->outcome.iterations;
  record_result(s, result);
}

static void solve_for_step(void *data) {
  const Call *c = data;
  Newton *n = c->newton;
  Vec residual = c->x, step = c->value;
  Pool *scratch = pool_create(n->course.pool);
  n->course.moves_boundary = whole_constrained_size(n->layout, residual) >
                             4 * DBL_EPSILON * whole_constrained_size(n->layout, n->x);
  const LinearResult result = solve_linearised(scratch, n, residual);
  const bool is_zero = is_nonlinear(n) && snap_to_zero(n, result.outcome.rtol);
  whole_pack((Unpacked){n->layout, n->next.free, n->residual->boundary.state}, step);
  n->course.change = distance(n, step, n->x);
  PETSC(VecAYPX(step, -1, n->x));
  record_step(n, result);
  if (is_nonlinear(n)) judge_step(n, &result.outcome, is_zero && n->course.change == 0);
  else
    n->course.verdict =
        result.outcome.converged ? SNES_CONVERGED_FNORM_RELATIVE : SNES_DIVERGED_LINEAR_SOLVE;
  const bool is_step =
      !is_nonlinear(n) ||
      (n->course.verdict >= 0 && (result.outcome.iterations || n->course.moves_boundary));
  n->solution->newton_iterations += is_step;
  if (is_step && is_nonlinear(n) && n->job->form->time.step == 0)
    context_announce(n->context, "Newton step %d: residual %.1e, %d iterations",
                     n->solution->newton_iterations, result.outcome.first_residual,
                     result.outcome.iterations);
  pool_destroy(scratch);
}

// To SNES this is the preconditioner, and the whole linear solver.
static void find_step(void *newton, Vec residual, Vec step) {
  Newton *n = newton;
  if (!n->course.verdict)
    try_at_state(n, solve_for_step, &(Call){.newton = n, .x = residual, .value = step});
  if (n->course.verdict < 0 && is_nonlinear(n)) PETSC(VecSet(step, 0));
}

// One unknown's progress can raise another's residual from nothing, as a current does that heats.
static double choose_length(Pool *pool, Newton *n, Line line) {
  Course *c = &n->course;
  const int unknowns = n->job->form->unknown_count;
  if (c->moves_boundary || c->change <= NEAR) return longest_finite_step(pool, line);
  if (unknowns > 1 && c->bold_steps < 2 * unknowns && step_helps_a_field(pool, line)) {
    c->bold_steps++;
    return 1;
  }
  const double length = search_line(pool, line);
  const bool is_near = c->history.residuals[c->history.count - 1] <= NEAR;
  return length == 0 && is_near ? longest_finite_step(pool, line) : length;
}

static void shorten_step(void *data) {
  const Call *c = data;
  Newton *n = c->newton;
  if (n->course.verdict) return;
  Pool *scratch = pool_create(n->course.pool);
  Line line = {
      n->snes,  n->layout, &n->job->discretisation.properties, sequence_setup(n->sequence), c->x,
      c->value, NULL};
  PETSC(SNESGetFunction(n->snes, &line.residual, NULL, NULL));
  const double length = choose_length(scratch, n, line);
  PETSC(VecScale(line.step, length));
  if (length == 0) give_up(n, NEWTON_NO_DESCENT, NULL);
  pool_destroy(scratch);
}

static PetscErrorCode check_step(SNESLineSearch search, Vec x, Vec step, PetscBool *is_changed,
                                 void *newton) {
  (void)search;
  *is_changed = PETSC_TRUE;
  return petsc_callback(shorten_step, &(Call){.newton = newton, .x = x, .value = step});
}

// ---- The course of a solve

typedef struct {
  Newton *newton;
  PetscInt iteration;
  SNESConvergedReason *reason;
} Review;

static void review(void *data) {
  const Review *r = data;
  Newton *n = r->newton;
  Course *c = &n->course;
  Vec x;
  PETSC(SNESGetSolution(n->snes, &x));
  if (r->iteration == 0) {
    c->pool = pool_create(n->pool);
    c->change = INFINITY;
    PETSC(VecNorm(x, NORM_2, &c->first_norm));
  }
  *r->reason = c->verdict;
  if (!c->verdict) return;
  if (c->warning && !n->solution->warning)
    n->solution->warning = string_format(n->solution->pool, "%s", c->warning);
  pool_destroy(c->pool);
  *c = (Course){0};
}

static PetscErrorCode test_convergence(SNES snes, PetscInt iteration, PetscReal x_norm,
                                       PetscReal step_norm, PetscReal residual_norm,
                                       SNESConvergedReason *reason, void *newton) {
  (void)snes, (void)x_norm, (void)step_norm, (void)residual_norm;
  return petsc_callback(review, &(Review){newton, iteration, reason});
}

static void take_over(Newton *n) {
  const Team *team = n->context->team;
  PetscInt size;
  KSP ksp;
  SNESLineSearch search;
  PETSC(VecGetLocalSize(n->x, &size));
  n->placeholder = vector_operator(n->pool, team, (int)size, find_step, n);
  PETSC(SNESSetType(n->snes, SNESNEWTONLS));
  PETSC(SNESSetTolerances(n->snes, 0, 0, 0, PETSC_MAX_INT, PETSC_MAX_INT));
  PETSC(SNESSetConvergenceTest(n->snes, test_convergence, n, NULL));
  PETSC(SNESGetLineSearch(n->snes, &search));
  PETSC(SNESLineSearchSetType(search, SNESLINESEARCHNONE));
  PETSC(SNESLineSearchSetPreCheck(search, check_step, n));
  PETSC(SNESGetKSP(n->snes, &ksp));
  PETSC(KSPSetOptionsPrefix(ksp, "newton_"));
  PETSC(KSPSetType(ksp, KSPPREONLY));
  precondition_with(krylov_preconditioner(ksp), n->placeholder, "riesz linear solve");
}

Newton *newton_create(Pool *pool, Context *context, Job *job, Solution *solution, SNES snes,
                      double solve_count) {
  const Layout *layout = &solution->spaces->layout;
  Newton *n = NEW(pool, Newton);
  *n = (Newton){.pool = pool,
                .context = context,
                .job = job,
                .solution = solution,
                .layout = layout,
                .snes = snes,
                .residual = residual_create(pool, job, layout),
                .sequence = sequence_create(pool, context, solve_count, REMEMBERED_STAGES),
                .next = unpacked_create(pool, layout),
                .x = whole_create(pool, layout),
                .surveyed = whole_create(pool, layout),
                .difference = whole_create(pool, layout)};
  take_over(n);
  return n;
}

Mat newton_placeholder(const Newton *n) { return n->placeholder; }

void newton_bind(Newton *n, double time, Vec x) { residual_bind(n->residual, time, x, NULL); }

// ---- With no Dt

static PetscErrorCode steady_residual(SNES snes, Vec x, Vec value, void *newton) {
  (void)snes;
  return newton_residual(newton, ((Newton *)newton)->steady_time, x, NULL, value);
}

static PetscErrorCode steady_jacobian(SNES snes, Vec x, Mat matrix, Mat preconditioning,
                                      void *newton) {
  (void)snes, (void)matrix, (void)preconditioning;
  return newton_linearise(newton, ((Newton *)newton)->steady_time, x, NULL, 0);
}

Newton *newton_create_steady(Pool *pool, Context *context, Job *job, Solution *solution,
                             double solve_count) {
  SNES snes;
  PETSC(SNESCreate(context->team->comm, &snes));
  Newton *n = newton_create(pool, context, job, solution, petsc_own(pool, snes), solve_count);
  PETSC(SNESSetFunction(snes, vector_like(pool, n->x), steady_residual, n));
  PETSC(SNESSetJacobian(snes, n->placeholder, n->placeholder, steady_jacobian, n));
  PETSC(SNESSetFromOptions(snes));
  return n;
}

void newton_solve(Newton *n, double time, Vec x) {
  n->steady_time = time;
  PETSC(SNESSolve(n->snes, NULL, x));
}

void study_newton(Context *context, Job *job, Solution *s, const Solution *guess,
                  const Solution *earlier) {
  Pool *scratch = pool_create(s->pool);
  Vec x = whole_create(scratch, &s->spaces->layout);
  Knowns *knowns = job->discretisation.constants->knowns;
  if (solution_shares_spaces(s, earlier)) knowns_set(knowns, KNOWN_PREVIOUS, &earlier->state);
  if (solution_shares_spaces(s, guess)) whole_pack(unpacked_solution(guess), x);
  else whole_set_initial(scratch, job, &s->spaces->layout, x);
  newton_solve(newton_create_steady(scratch, context, job, s, 1), 0, x);
  whole_unpack(x, unpacked_solution(s));
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
