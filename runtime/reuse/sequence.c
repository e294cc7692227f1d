#include "runtime/reuse/sequence.h"

#include "runtime/linear/bordered.h"
#include "runtime/nullspaces/boundary_gauge.h"
#include "runtime/reuse/setup_cache.h"
#include "runtime/reuse/subspace.h"

// How far the coefficients may be from a set-up's own for it to judge a guess, and to iterate.
#define JUDGING_DISTANCE 20
#define SOLVING_DISTANCE 1.5

// A guess within this multiple of the tolerance needs so few iterations that a new set-up pays
// only beyond a greater distance.
#define NEAR_MISS 100
#define FINISHING_DISTANCE 4

// A wave's preconditioner has the phases of its own operator. It serves another whose waves drift
// from those by this angle across the domain.
#define WAVE_DRIFT 2

// A set-up is given up when a digit costs this many times the iterations that it did at first.
#define SLOWING 1.5

// In a long series, a solution that is closer than it need be lets more guesses pass. The tightest
// tolerance to aim at stays clear of rounding.
enum { LONG_SERIES = 8 };
#define DEPTH 3e-2
#define DEEPEST 1e-11

// The earlier solutions may take this much memory, or as much as the solver does.
#define SUBSPACE_BYTES 256e6

struct Sequence {
  Pool *pool;
  Context *context;
  double length;
  int memory;

  Pool *holder; // of the operator, its job and its spaces
  Job *job;
  const Spaces *spaces;
  Action *action;
  Mat matrix, whole_matrix; // on the fields alone, and with the globals
  Pool *border_pool;
  Bordered *bordered; // made at the operator's first solve, if there are globals
  Signature signature;
  bool has_moved; // since the survey

  Route route;
  SetupCache *setups;
  CachedSetup *kept; // the set-up in use; may be NULL

  Pool *subspace_pool;
  Subspace *subspace;            // may be NULL
  FoundNullspace span_nullspace; // the first that its vectors were made orthogonal to
  BoundaryGauge *span_gauge;     // NULL once there has been another
};

Sequence *sequence_create(Pool *pool, Context *context, double length, int memory) {
  Sequence *s = NEW(pool, Sequence);
  *s = (Sequence){.pool = pool,
                  .context = context,
                  .length = length,
                  .memory = memory,
                  .setups = setup_cache_create(pool, context)};
  return s;
}

Action *sequence_action(const Sequence *s) { return s->action; }
Mat sequence_matrix(const Sequence *s) { return s->whole_matrix; }
bool sequence_is_full(const Sequence *s) { return !s->subspace || subspace_is_full(s->subspace); }

void sequence_forget_setup(Sequence *s) {
  setup_cache_clear(s->setups);
  s->kept = NULL;
}

static void restart_subspace(Sequence *s, const Job *job, const Spaces *spaces) {
  pool_destroy(s->subspace_pool);
  s->subspace_pool = pool_create(s->pool);
  s->subspace = NULL;
  s->span_nullspace = (FoundNullspace){0};
  s->span_gauge = boundary_gauge_create(s->subspace_pool);
  if (s->length < 2 || job->model->is_nonlinear) return;
  pool_share(s->subspace_pool, spaces->pool);
  const double room = fmax(SUBSPACE_BYTES, job->budget.bytes) / (sizeof(double) * job->budget.dofs);
  s->subspace = subspace_create(s->subspace_pool, &job->discretisation, &spaces->fields,
                                (int)fmin(room, s->memory * (1 + job->form->is_complex)));
}

void sequence_set_operator(Sequence *s, Job *job, const Spaces *spaces) {
  if (!s->job || s->spaces->key.state != spaces->key.state ||
      s->job->form->is_complex != job->form->is_complex) {
    sequence_forget_setup(s);
    restart_subspace(s, job, spaces);
    s->route = route_of_plan(job);
  }
  if (!*s->route.reason && s->route.strategy != job->discretisation.plan->strategy) {
    sequence_forget_setup(s);
    s->route = route_of_plan(job);
  }
  pool_destroy(s->holder);
  s->holder = pool_create(s->pool);
  Pool *shared = pool_create_shared(s->holder);
  pool_share(shared, job->pool);
  pool_share(shared, spaces->pool);
  s->job = job;
  s->spaces = spaces;
  s->has_moved = false;
  s->signature = signature_of(s->holder, job, spaces);
  s->kept = setup_cache_nearest(s->setups, &s->signature);
  s->action = action_create(shared, &job->discretisation,
                            (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, &spaces->layout);
  s->whole_matrix = action_matrix(shared, s->action);
  s->matrix = action_field_matrix(shared, s->action);
  s->border_pool = NULL;
  s->bordered = NULL;
  if (s->subspace) subspace_set_operator(s->subspace, shared, s->matrix);
}

void sequence_move_operator(Sequence *s) {
  action_refresh(s->action);
  s->has_moved = true;
  s->bordered = NULL;
}

static bool setup_is_exact(const Sequence *s) {
  return s->kept && !s->has_moved && signature_distance(&s->kept->signature, &s->signature) == 1;
}

static bool setup_is_within(const Sequence *s, double distance) {
  return setup_is_exact(s) ||
         (s->kept && signature_distance(&s->kept->signature, &s->signature) <= distance &&
          nullspace_outlasts_changes(s->job, s->kept->setup->nullspace));
}

// The coefficient is the square of the wavenumber.
static double reach(const Sequence *s, double distance) {
  const SolverPlan *plan = s->job->discretisation.plan;
  const double phase = plan->coupled.wavenumber * plan->length;
  return phase > 0 ? fmin(distance, 1 + 2 * WAVE_DRIFT / phase) : distance;
}

static bool can_iterate(const Sequence *s) {
  return setup_is_exact(s) || (setup_is_within(s, reach(s, SOLVING_DISTANCE)) && !s->kept->is_slow);
}

static bool is_long_sweep(const Sequence *s) {
  return s->length >= LONG_SERIES && s->job->form->time.step == 0;
}

static void renew_setup(Sequence *s) {
  Context *context = s->context;
  context_lap(context, &context->seconds.solve);
  s->kept = NULL;
  if (s->has_moved) {
    job_survey(context, s->job);
    s->signature = signature_of(s->holder, s->job, s->spaces);
    s->has_moved = false;
  }
  s->kept =
      setup_cache_add(s->setups, &s->route, s->job, s->spaces, s->signature, is_long_sweep(s));
  context_lap(context, &context->seconds.setup);
}

const SolverSetup *sequence_setup(Sequence *s) {
  if (!s->kept) renew_setup(s);
  return s->kept->setup;
}

static LinearResult try_solve(Pool *results, Sequence *s, const PreconditionerVariant *variant,
                              Load load, Vec x, KrylovRequest request) {
  Pool *scratch = pool_create(s->pool);
  load.source = vector_copy_of(scratch, load.source);
  request.start.condition = s->kept->condition * sqrt(variant->spread);
  request.start.is_stale = !setup_is_exact(s);
  request.start.is_ambiguous = s->kept->is_ambiguous;
  request.patience = route_patience(&s->route, s->job);
  request.start.load_inverse = variant->load_inverse;
  if (s->kept->setup->found.nullspace != s->span_nullspace.nullspace) request.start.gauge = NULL;
  const LinearSystem system = {&s->job->discretisation, &s->spaces->fields, s->matrix,
                               &variant->preconditioner};
  LinearResult result =
      solve_linear_system(results, system, s->kept->setup->nullspace, load, x, request);
  if (*s->route.reason) result.outcome.turn_reason = s->route.reason;
  pool_destroy(scratch);
  return result;
}

// An old factor is worth about as many solves as a new one costs.
static int stale_factor_solves(const Sequence *s) {
  const FactorCost cost = job_factor_cost(s->context, s->job);
  return (int)fmin(cost.seconds / cost.solve_seconds, GMRES_RESTART);
}

static void note_pace(Sequence *s, const Outcome *outcome) {
  const double digits = log10(fmin(outcome->first_residual, 1) / outcome->residual);
  if (!outcome->converged) return;
  s->kept->condition = fmax(s->kept->condition, outcome->condition);
  s->kept->is_ambiguous |= outcome->is_ambiguous;
  if (outcome->is_direct) {
    s->kept->is_slow = outcome->iterations > stale_factor_solves(s) / 2;
    return;
  }
  if (!(digits >= 2)) return;
  if (setup_is_exact(s) || s->kept->pace == 0) s->kept->pace = outcome->iterations / digits;
  else s->kept->is_slow = outcome->iterations / digits > SLOWING * s->kept->pace;
}

// With another operator's multigrid, a solve gets twice its usual iterations before that is
// renewed.
static int stale_limit(const Sequence *s, const KrylovRequest *request) {
  if (setup_is_exact(s)) return request->max_iterations;
  const double limit = s->route.strategy == STRATEGY_DIRECT ? stale_factor_solves(s)
                       : s->kept->pace > 0 ? 2 * s->kept->pace * (2 - log10(request->rtol))
                                           : INFINITY;
  return (int)fmin(request->max_iterations, limit);
}

// Solves with a new set-up, from where the failed solve has got to if that is nearer than zero.
static LinearResult try_again(Pool *results, Sequence *s, Load load, Vec x, KrylovRequest request,
                              Outcome before) {
  renew_setup(s);
  request.start.has_guess = before.residual < 1;
  request.start.gauge = NULL;
  LinearResult result = try_solve(results, s, &s->kept->solving, load, x, request);
  note_pace(s, &result.outcome);
  result.outcome.iterations += before.iterations;
  result.outcome.first_residual = before.first_residual;
  return result;
}

static LinearResult iterate(Pool *results, Sequence *s, Load load, Vec x, KrylovRequest request) {
  if (!can_iterate(s)) renew_setup(s);
  KrylovRequest first = request;
  first.max_iterations = stale_limit(s, &request);
  LinearResult result = try_solve(results, s, &s->kept->solving, load, x, first);
  note_pace(s, &result.outcome);
  if (!result.outcome.converged && !setup_is_exact(s))
    result = try_again(results, s, load, x, request, result.outcome);
  if (!result.outcome.converged &&
      route_turn(&s->route, s->context, results, s->job, &result.outcome)) {
    setup_cache_forget(s->setups);
    result.outcome.residual = 1; // a failed iterate may be huge along a null space
    result = try_again(results, s, load, x, request, result.outcome);
  }
  result.outcome.max_iterations = request.max_iterations;
  return result;
}

static bool guess_from_subspace(Sequence *s, Load load, Vec x) {
  Pool *scratch = pool_create(s->pool);
  Vec total = vector_like(scratch, x);
  load_total(load, total);
  const bool has_guess = s->subspace && subspace_guess(s->subspace, total, x);
  pool_destroy(scratch);
  return has_guess;
}

// A set-up that is too far off for a whole solve may still serve a good guess. If its coefficients
// are off by a factor d, a relative residual is off by up to sqrt(d), and the tolerance is
// tightened by that.
static LinearResult try_from_afar(Pool *results, Sequence *s, const PreconditionerVariant *variant,
                                  Load load, Vec x, KrylovRequest request) {
  const double rtol = request.rtol;
  const double doubt =
      sqrt(variant->spread * signature_distance(&s->kept->signature, &s->signature));
  request.rtol /= doubt;
  request.start.depth = fmin(1, request.start.depth * doubt);
  LinearResult result = try_solve(results, s, variant, load, x, request);
  result.outcome.rtol = rtol;
  result.outcome.max_iterations = s->job->form->solver.max_iterations;
  return result;
}

// Judges the guess, and finishes it if that is quick. Any iterations count in the result.
static LinearResult try_guess(Pool *results, Sequence *s, Load load, Vec x, KrylovRequest request) {
  const int limit = request.max_iterations;
  if (!setup_is_within(s, JUDGING_DISTANCE) || (s->kept->judging.spread == 1 && can_iterate(s)))
    return (LinearResult){0};
  request.max_iterations = 0;
  const LinearResult judged = try_from_afar(results, s, &s->kept->judging, load, x, request);
  if (judged.outcome.converged || !(judged.outcome.residual < NEAR_MISS * request.rtol) ||
      can_iterate(s) || !setup_is_within(s, reach(s, FINISHING_DISTANCE)))
    return judged;
  request.max_iterations = (int)fmin(limit, 2 * s->kept->pace * log10(NEAR_MISS / DEPTH));
  return try_from_afar(results, s, &s->kept->solving, load, x, request);
}

static void remember_solution(Sequence *s, Vec x) {
  const FoundNullspace found = s->kept->setup->found;
  if (!s->span_nullspace.pool) pool_share(s->subspace_pool, (s->span_nullspace = found).pool);
  if (found.nullspace != s->span_nullspace.nullspace) s->span_gauge = NULL;
  subspace_add(s->subspace, x, s->kept->setup->nullspace);
}

static LinearResult solve_fields(Pool *results, void *sequence, Load load, Vec x,
                                 KrylovRequest request) {
  Sequence *s = sequence;
  if (!request.start.has_guess) {
    request.start.has_guess = guess_from_subspace(s, load, x);
    request.start.gauge = s->span_gauge;
  }
  if (s->subspace && s->length >= LONG_SERIES)
    request.start.depth = fmin(1, fmax(DEPTH, DEEPEST / request.rtol));
  LinearResult result =
      request.start.has_guess ? try_guess(results, s, load, x, request) : (LinearResult){0};
  if (!result.outcome.converged) {
    const int spent = result.outcome.iterations;
    if (spent) request.start.gauge = NULL;
    result = iterate(results, s, load, x, request);
    result.outcome.iterations += spent;
  }
  if (s->subspace && result.outcome.converged && result.outcome.iterations > 0)
    remember_solution(s, x);
  return result;
}

// That of a set-up which is near enough to have the operator's own.
static const Nullspace *nullspace_of_fields(void *sequence) {
  Sequence *s = sequence;
  if (!setup_is_within(s, JUDGING_DISTANCE)) renew_setup(s);
  return s->kept->setup->nullspace;
}

bool sequence_fixes_modes(const Sequence *s) {
  return s->bordered && bordered_fixes_modes(s->bordered);
}

LinearResult sequence_correct(Pool *results, Sequence *s, Load load, Vec x, IncrementGoal goal) {
  KrylovRequest request = request_of(s->job->form, (Progress){0});
  request.rtol = goal.rtol;
  request.state = goal.state;
  request.drops_misfit = goal.drops_misfit;
  if (!action_border(s->action)) return solve_fields(results, s, load, x, request);
  if (!s->bordered) {
    pool_destroy(s->border_pool);
    s->border_pool = pool_create(s->holder);
    const LinearSystem fields = {&s->job->discretisation, &s->spaces->fields, .matrix = s->matrix};
    s->bordered = bordered_create(s->border_pool, fields, action_border(s->action));
  }
  const FieldSolver solver = {solve_fields, nullspace_of_fields, s,
                              s->subspace || s->route.strategy == STRATEGY_DIRECT};
  return bordered_solve(results, s->bordered, solver, load, x, request);
}

LinearResult sequence_solve(Pool *results, Sequence *s, Load load, Vec x) {
  return sequence_correct(results, s, load, x, (IncrementGoal){.rtol = s->job->form->solver.rtol});
}

void sequence_solve_form(Sequence *s, Solution *solution, const Solution *earlier) {
  Pool *scratch = pool_create(solution->pool);
  record_result(solution,
                sequence_solve(scratch, s, load_assemble(scratch, solution, earlier, s->action),
                               solution->vector));
  solution->lacks_previous = load_lacks_previous(solution, earlier);
  if (isnan(solution->outcome.residual))
    require_finite_operator(scratch, solution, s->whole_matrix);
  solution_show(solution, solution->vector, &solution->state);
  context_lap(s->context, &s->context->seconds.solve);
  pool_destroy(scratch);
}
