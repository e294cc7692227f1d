#include "runtime/linear/linear.h"

#include "runtime/linear/bordered.h"
#include "runtime/linear/turning.h"

#include <math.h>

KrylovRequest request_of(const Form *form, Progress progress) {
  return (KrylovRequest){form->solver.rtol, form->solver.max_iterations, .progress = progress};
}

LinearSystem system_of(Pool *pool, const Solution *s, const SolverSetup *setup) {
  return (LinearSystem){&s->job->discretisation, &s->spaces->layout,
                        job_operator(pool, s->job, s->spaces), setup->preconditioner};
}

void require_finite_operator(Pool *pool, const Solution *s, Mat matrix) {
  Vec ones = vector_like(pool, s->vector);
  PETSC(VecSet(ones, 1));
  PETSC(MatMult(matrix, ones, s->vector));
  require_finite(pool, s->job, s->vector);
  PETSC(VecSet(s->vector, 0));
}

void record_result(Solution *solution, LinearResult result) {
  const Outcome *outcome = &result.outcome;
  Pool *pool = solution->pool;
  solution->outcome = *outcome;
  solution->outcome.view = NULL;
  solution->outcome.turn_reason = NULL;
  if (outcome->reason) solution->outcome.reason = string_format(pool, "%s", outcome->reason);
  if (!string_equal(solution->method, result.method))
    solution->method = string_format(pool, "%s", result.method);
  if (!result.warning && outcome->is_ambiguous)
    result.warning = string_format(
        pool,
        "%s: the operator is singular to rounding, so this solution is one of many. A result that "
        "does not depend on the gauge, as in the A-V form, is right; any other needs a condition",
        solution->job->form->name);
  if (result.warning && !solution->warning)
    solution->warning = string_format(pool, "%s", result.warning);
  if (result.choices) choices_add_all(&solution->choices, result.choices);
  if (!outcome->view) return;
  solution->strategy = outcome->is_direct ? STRATEGY_DIRECT : STRATEGY_MULTIGRID;
  solution->factor_nonzeros = outcome->view->factor_nonzeros;
  choices_add_all(&solution->choices, &outcome->view->choices);
  if (!outcome->turn_reason) return;
  choices_add(&solution->choices, "strategy", "direct", "%s", outcome->turn_reason);
  choices_add(&solution->choices, "method", result.method, "the solve turned to a factor");
  choices_add(&solution->choices, "judge", "correction", "the solve turned to a factor");
}

typedef struct {
  LinearSystem system;
  Nullspace *nullspace;
} FieldSystem;

static LinearResult solve_fields(Pool *results, void *context, Load load, Vec x,
                                 KrylovRequest request) {
  const FieldSystem *f = context;
  return solve_linear_system(results, f->system, f->nullspace, load, x, request);
}

static const Nullspace *nullspace_of_fields(void *context) {
  return ((const FieldSystem *)context)->nullspace;
}

static LinearResult solve_with_setup(Pool *pool, const Solution *s, const SolverSetup *setup,
                                     Load load, KrylovRequest request) {
  const Discretisation *d = &s->job->discretisation;
  Action *action =
      action_create(pool, d, (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, &s->spaces->layout);
  FieldSystem fields = {
      {d, &s->spaces->fields, action_field_matrix(pool, action), setup->preconditioner},
      setup->nullspace};
  if (!action_border(action)) return solve_fields(pool, &fields, load, s->vector, request);
  const FieldSolver solver = {solve_fields, nullspace_of_fields, &fields,
                              setup->preconditioner->factor != NULL};
  return bordered_solve(pool, bordered_create(pool, fields.system, action_border(action)), solver,
                        load, s->vector, request);
}

// Returns whether the route has turned, and the solve must be made again.
static bool solve_by_route(Context *context, Solution *s, Route *route, const Solution *earlier,
                           Vec own_load) {
  Pool *scratch = pool_create(s->pool);
  const Load load =
      own_load ? load_adopt(scratch, s, own_load) : load_assemble(scratch, s, earlier, NULL);
  const SolverSetup *setup =
      route_setup(route, context, scratch, s->job, s->spaces, (FoundNullspace){0});
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with %s, after %.2f s of set-up",
                   route->strategy == STRATEGY_DIRECT ? "a factor" : s->method,
                   context->seconds.setup);
  KrylovRequest request = request_of(s->job->form, context->progress);
  request.patience = route_patience(route, s->job);
  request.start.has_guess = s->start_count && route->strategy == STRATEGY_MULTIGRID;
  if (request.start.has_guess) PETSC(VecCopy(s->starts[0], s->vector));
  LinearResult result = solve_with_setup(scratch, s, setup, load, request);
  if (*route->reason) result.outcome.turn_reason = route->reason;
  const bool has_turned =
      !result.outcome.converged && route_turn(route, context, scratch, s->job, &result.outcome);
  result.outcome.iterations += s->outcome.iterations;
  if (has_turned) {
    s->outcome.iterations = result.outcome.iterations;
    PETSC(VecSet(s->vector, 0));
  } else record_result(s, result);
  if (isnan(result.outcome.residual))
    require_finite_operator(scratch, s, job_operator(scratch, s->job, s->spaces));
  solution_show(s, s->vector, &s->state);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
  return has_turned;
}

void study_linear(Context *context, Solution *s, const Solution *earlier, Vec own_load) {
  Route route = route_of_plan(s->job);
  s->lacks_previous = !own_load && load_lacks_previous(s, earlier);
  if (solve_by_route(context, s, &route, earlier, own_load))
    solve_by_route(context, s, &route, earlier, own_load);
}

void study_given_vector(Context *context, Solution *s, const Solution *earlier, Vec vector) {
  Pool *scratch = pool_create(s->pool);
  Vec load = vector_like(scratch, s->vector);
  load_total(load_assemble(scratch, s, earlier, NULL), load);
  const SolverSetup *setup = job_setup(context, scratch, s->job, s->spaces);
  PETSC(VecCopy(vector, s->vector));
  s->outcome =
      krylov_judge(krylov_solver_create(scratch, system_of(scratch, s, setup), KRYLOV_MAIN), load,
                   s->vector, request_of(s->job->form, context->progress));
  s->outcome.view = NULL;
  s->strategy = STRATEGY_MULTIGRID;
  s->method = "given";
  s->lacks_previous = load_lacks_previous(s, earlier);
  solution_show(s, s->vector, &s->state);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
