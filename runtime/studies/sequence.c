#include "runtime/studies/sequence.h"

#include "runtime/studies/likeness.h"
#include "runtime/studies/memo.h"
#include "runtime/studies/subspace.h"

// How far the coefficients may be from a set-up's own for it to judge a guess, and to iterate.
#define JUDGING_DISTANCE 20
#define SOLVING_DISTANCE 2

// A set-up is given up when a digit costs this many times the iterations that it did at first.
#define SLOWING 1.5

// In a long series, a solution that is closer than it need be lets more guesses pass. The tightest
// tolerance to aim at stays clear of rounding.
enum { LONG_SERIES = 8 };
#define DEPTH 3e-2
#define DEEPEST 1e-11

// The earlier solutions may take this much memory, or as much as the solver does.
#define SUBSPACE_BYTES 256e6

typedef struct {
  Pool *pool;
  const SolverSetup *setup; // NULL if there is none
  Likeness likeness;
  Mat load_inverse;
  double pace;      // iterations a digit, for its own operator; 0 until that is known
  double condition; // the greatest that its solves have shown
  bool is_slow;
} Kept;

struct Sequence {
  Pool *pool;
  Context *context;
  double length;
  int memory;

  Pool *holder; // of the operator, its job and its spaces
  Job *job;
  const Spaces *spaces;
  Action *action;
  Mat matrix;
  Likeness likeness;
  bool has_moved; // since the survey

  Kept kept;
  Pool *subspace_pool;
  Subspace *subspace; // may be NULL
};

Sequence *sequence_create(Pool *pool, Context *context, double length, int memory) {
  Sequence *q = NEW(pool, Sequence);
  *q = (Sequence){.pool = pool, .context = context, .length = length, .memory = memory};
  return q;
}

Action *sequence_action(const Sequence *q) { return q->action; }
Mat sequence_matrix(const Sequence *q) { return q->matrix; }
bool sequence_is_full(const Sequence *q) { return !q->subspace || subspace_is_full(q->subspace); }

void sequence_forget_setup(Sequence *q) {
  pool_destroy(q->kept.pool);
  q->kept = (Kept){0};
}

static void restart_subspace(Sequence *q, const Job *job, const Spaces *spaces) {
  pool_destroy(q->subspace_pool);
  q->subspace_pool = pool_create(q->pool);
  q->subspace = NULL;
  if (q->length < 2 || job->model->is_nonlinear) return;
  pool_share(q->subspace_pool, spaces->pool);
  const double room = fmax(SUBSPACE_BYTES, job->budget.bytes) / (sizeof(double) * job->budget.dofs);
  q->subspace = subspace_create(q->subspace_pool, &job->discretisation, &spaces->layout,
                                (int)fmin(room, q->memory * (1 + job->form->is_complex)));
}

void sequence_set_operator(Sequence *q, Job *job, const Spaces *spaces) {
  if (!q->job || q->spaces->key.state != spaces->key.state ||
      q->job->form->is_complex != job->form->is_complex) {
    sequence_forget_setup(q);
    restart_subspace(q, job, spaces);
  }
  pool_destroy(q->holder);
  q->holder = pool_create(q->pool);
  Pool *shared = pool_create_shared(q->holder);
  pool_share(shared, job->pool);
  pool_share(shared, spaces->pool);
  q->job = job;
  q->spaces = spaces;
  q->has_moved = false;
  q->likeness = likeness_of(q->holder, job, spaces);
  q->action = action_create(shared, &job->discretisation,
                            (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, &spaces->layout);
  q->matrix = action_matrix(shared, q->action);
  if (q->subspace) subspace_set_operator(q->subspace, shared, q->matrix);
}

void sequence_move_operator(Sequence *q) {
  action_refresh(q->action);
  q->has_moved = true;
}

static bool setup_is_exact(const Sequence *q) {
  return q->kept.setup && !q->has_moved && likeness_distance(&q->kept.likeness, &q->likeness) == 1;
}

static bool setup_is_within(const Sequence *q, double distance) {
  return setup_is_exact(q) ||
         (q->kept.setup && likeness_distance(&q->kept.likeness, &q->likeness) <= distance &&
          nullspace_outlasts_changes(q->job, q->kept.setup->nullspace));
}

static bool can_iterate(const Sequence *q) {
  return setup_is_exact(q) || (!q->kept.is_slow && setup_is_within(q, SOLVING_DISTANCE));
}

// No later call meets the Jacobian at a Newton iterate again, so its set-up stays out of the cache.
static void renew_setup(Sequence *q) {
  Context *context = q->context;
  context_lap(context, &context->seconds.solve);
  sequence_forget_setup(q);
  if (q->has_moved) {
    job_survey(context, q->job);
    q->likeness = likeness_of(q->holder, q->job, q->spaces);
    q->has_moved = false;
  }
  Pool *pool = q->kept.pool = pool_create(q->pool);
  q->kept.likeness = q->likeness;
  q->kept.likeness.sizes =
      pool_copy(pool, q->likeness.sizes, (size_t)q->likeness.size_count, sizeof(double));
  q->kept.setup =
      (q->job->model->is_nonlinear ? setup_create : job_setup)(context, pool, q->job, q->spaces);
  if (q->length >= LONG_SERIES && q->job->form->time.step == 0)
    q->kept.load_inverse =
        memo_create(pool, &q->spaces->layout, q->kept.setup->preconditioner->inverse);
  context_lap(context, &context->seconds.setup);
}

const SolverSetup *sequence_setup(Sequence *q) {
  if (!q->kept.setup) renew_setup(q);
  return q->kept.setup;
}

static LinearResult try_solve(Pool *results, Sequence *q, Load load, Vec x, KrylovRequest request) {
  Pool *scratch = pool_create(q->pool);
  Vec source = vector_like(scratch, load.source);
  PETSC(VecCopy(load.source, source));
  load.source = source;
  request.start.condition = q->kept.condition;
  request.start.load_inverse = q->kept.load_inverse;
  const LinearSystem system = {&q->job->discretisation, &q->spaces->layout, q->matrix,
                               q->kept.setup->preconditioner};
  const LinearResult result =
      solve_linear_system(results, system, q->kept.setup->nullspace, load, x, request);
  pool_destroy(scratch);
  return result;
}

static bool has_succeeded(const Outcome *outcome) {
  return outcome->converged || outcome->is_loose;
}

static void note_pace(Sequence *q, const Outcome *outcome) {
  const double digits = log10(fmin(outcome->first_residual, 1) / outcome->residual);
  if (!has_succeeded(outcome) || !(digits >= 2)) return;
  q->kept.condition = fmax(q->kept.condition, outcome->condition);
  if (setup_is_exact(q) || q->kept.pace == 0) q->kept.pace = outcome->iterations / digits;
  else q->kept.is_slow = outcome->iterations / digits > SLOWING * q->kept.pace;
}

// With another operator's set-up, the solve gets twice its usual iterations before that is renewed.
static LinearResult iterate(Pool *results, Sequence *q, Load load, Vec x, KrylovRequest request) {
  if (!can_iterate(q)) renew_setup(q);
  KrylovRequest first = request;
  if (!setup_is_exact(q) && q->kept.pace > 0)
    first.max_iterations =
        (int)fmin(request.max_iterations, 2 * q->kept.pace * (2 - log10(request.rtol)));
  LinearResult result = try_solve(results, q, load, x, first);
  if (!has_succeeded(&result.outcome) && !setup_is_exact(q)) {
    const Outcome before = result.outcome;
    renew_setup(q);
    request.start.has_guess = isfinite(before.residual);
    result = try_solve(results, q, load, x, request);
    note_pace(q, &result.outcome);
    result.outcome.iterations += before.iterations;
    result.outcome.first_residual = before.first_residual;
    result.outcome.guess_is_acceptable = before.guess_is_acceptable;
  } else note_pace(q, &result.outcome);
  result.outcome.max_iterations = request.max_iterations;
  return result;
}

LinearResult sequence_improve(Pool *results, Sequence *q, Load load, Vec x, double forcing) {
  KrylovRequest request = request_of(q->job->form, (Progress){0});
  request.start = (WarmStart){.has_guess = true, .forcing = forcing};
  return iterate(results, q, load, x, request);
}

static bool guess_from_subspace(Sequence *q, Load load, Vec x) {
  Pool *scratch = pool_create(q->pool);
  Vec total = vector_like(scratch, x);
  load_total(load, total);
  const bool has_guess = q->subspace && subspace_guess(q->subspace, total, x);
  pool_destroy(scratch);
  return has_guess;
}

// A set-up that is too far off to iterate with may still judge. If its coefficients are off by a
// factor d, a relative residual is off by up to sqrt(d), and the tolerance is tightened by that.
static bool guess_passes(Pool *results, Sequence *q, Load load, Vec x, KrylovRequest request,
                         LinearResult *result) {
  if (!setup_is_within(q, JUDGING_DISTANCE) || can_iterate(q)) return false;
  request.rtol /= sqrt(likeness_distance(&q->kept.likeness, &q->likeness));
  request.max_iterations = 0;
  *result = try_solve(results, q, load, x, request);
  result->outcome.rtol = q->job->form->solver.rtol;
  result->outcome.max_iterations = q->job->form->solver.max_iterations;
  return result->outcome.converged;
}

LinearResult sequence_solve(Pool *results, Sequence *q, Load load, Vec x) {
  KrylovRequest request = request_of(q->job->form, (Progress){0});
  request.start.has_guess = guess_from_subspace(q, load, x);
  LinearResult result;
  if (request.start.has_guess && guess_passes(results, q, load, x, request, &result)) return result;
  if (q->length >= LONG_SERIES) request.start.depth = fmin(1, fmax(DEPTH, DEEPEST / request.rtol));
  result = iterate(results, q, load, x, request);
  if (q->subspace && result.outcome.converged && result.outcome.iterations > 0)
    subspace_add(q->subspace, x, q->kept.setup->nullspace);
  return result;
}

void record_result(Solution *s, LinearResult result) {
  s->outcome = result.outcome;
  if (result.outcome.reason)
    s->outcome.reason = string_format(s->pool, "%s", result.outcome.reason);
  if (!string_equal(s->method, result.method))
    s->method = string_format(s->pool, "%s", result.method);
  if (result.warning && !s->warning) s->warning = string_format(s->pool, "%s", result.warning);
}

void sequence_solve_form(Sequence *q, Solution *s, const Solution *earlier) {
  Pool *scratch = pool_create(s->pool);
  record_result(
      s, sequence_solve(scratch, q, load_assemble(scratch, s, earlier, q->action), s->vector));
  s->lacks_previous = load_lacks_previous(s, earlier);
  s->factor_nonzeros = q->kept.setup->preconditioner->view.factor_nonzeros;
  if (isnan(s->outcome.residual)) require_finite_operator(scratch, s, q->matrix);
  solution_show(s, s->vector, &s->state);
  context_lap(q->context, &q->context->seconds.solve);
  pool_destroy(scratch);
}
