#include "runtime/newton/newton.h"

#include "runtime/newton/continuation.h"
#include "runtime/operators/fields.h"

struct Newton {
  NewtonSteps steps;
  const Job *job;
  bool has_gauge; // increments are in the gauge, so a state stays in it
};

static void view(const Newton *n) {
  PETSC(
      PetscPrintf(n->steps.context->team->comm,
                  "SNES Object:\n  type: riesz (Newton's method in increments, with a line search "
                  "and load steps)\n  maximum iterations=%d\n  tolerances: relative=%g\n",
                  n->steps.options.max_steps, n->steps.options.rtol));
}

Newton *newton_create(Pool *pool, Context *context, Job *job, Solution *solution,
                      double solve_count) {
  const Layout *layout = &solution->spaces->layout;
  const NewtonOptions options = newton_options_read(job->form);
  Newton *n = NEW(pool, Newton);
  n->job = job;
  n->steps =
      (NewtonSteps){.pool = pool,
                    .context = context,
                    .solution = solution,
                    .options = options,
                    .iterate = iterate_create(pool, residual_create(pool, job, layout)),
                    .jacobian = jacobian_create(pool, context, job, solution->spaces, solve_count),
                    .yardstick = yardstick_create(pool, job, layout, options.rtol),
                    .boundary = full_vector_create(pool, layout),
                    .step = full_vector_create(pool, layout)};
  if (options.views) view(n);
  return n;
}

Residual *newton_residual(const Newton *n) { return n->steps.iterate->residual; }

// One solve.
typedef struct {
  Pool *pool;
  Newton *newton;
  NewtonRun run;  // the one that the user is told of
  double reached; // by raising the load; NaN unless that was tried and failed
} Solve;

// Neither the start nor the user's limit changes with the way that the steps are taken.
static bool is_worth_retrying(const Solve *s) {
  return s->newton->job->model->is_nonlinear && s->run.trouble != NEWTON_OUT_OF_STEPS &&
         (s->run.steps > 0 || s->run.trouble == NEWTON_NO_DESCENT);
}

// Raising the load comes before damping, as it follows the solution that nature would take.
static void find_solution(Solve *s) {
  NewtonSteps *steps = &s->newton->steps;
  Choices *choices = &steps->solution->choices;
  const double rtol = steps->options.rtol;
  s->run = newton_steps_run(s->pool, steps, STEPS_SEARCHED, rtol);
  if (!s->run.trouble || !is_worth_retrying(s)) return;
  int degrees = 0;
  const double stuck_at = s->run.error,
               reached =
                   raise_load_by_degrees(s->pool, steps, s->run.has_shortened ? 1 : 0.25, &degrees);
  if (reached == 1) {
    choices_add(choices, "newton", degrees > 1 ? "load by degrees" : "whole steps",
                "the first %d steps left a relative correction of %.1e, above %.1e; whole steps "
                "then reached the full load in %d degree%s",
                s->run.steps, stuck_at, SETTLED * rtol, degrees, degrees > 1 ? "s" : "");
    s->run.trouble = NEWTON_NO_TROUBLE;
    return;
  }
  iterate_return(steps->iterate, NULL);
  const NewtonRun damped = newton_steps_run(s->pool, steps, STEPS_DAMPED, rtol);
  if (!damped.trouble)
    choices_add(choices, "newton", "damped steps",
                "the first %d steps left a relative correction of %.1e, above %.1e, and raising "
                "the load reached only %.3g%% of it",
                s->run.steps, stuck_at, SETTLED * rtol, 100 * reached);
  if (!damped.trouble || (damped.is_falling && reached == 0)) s->run = damped;
  else s->reached = reached;
}

// The guess may have a part along the null space. A nonlinear F need not be blind to a move along
// its Jacobian's null space, so its solution is confirmed after one.
static void fix_gauge(Solve *s) {
  NewtonSteps *steps = &s->newton->steps;
  Iterate *it = steps->iterate;
  const bool is_nonlinear = s->newton->job->model->is_nonlinear;
  if (!is_nonlinear && vector_is_zero(it->start.x)) return;
  iterate_evaluate(it);
  jacobian_gauge_move(steps->jacobian, it->bound.x, steps->step);
  const Correction move = yardstick_measure(steps->yardstick, it, steps->step);
  iterate_move(it, steps->step, 1);
  if (is_nonlinear && correction_error(&move) > SETTLED * steps->options.rtol)
    s->run = newton_steps_run(s->pool, steps, STEPS_SEARCHED, steps->options.rtol);
}

// With a Dt, this comes at every step, and is skipped while the load is met to the tolerance.
static void judge_misfit_of_solution(void *solve) {
  const Solve *s = solve;
  NewtonSteps *steps = &s->newton->steps;
  Iterate *it = steps->iterate;
  Solution *solution = steps->solution;
  iterate_evaluate(it);
  const LinearResult result = jacobian_judge_misfit(s->pool, steps->jacobian, it->bound.x, it->load,
                                                    it->start.rate ? steps->options.rtol : 0);
  solution->outcome.iterations += result.outcome.iterations;
  if (result.warning && !solution->warning)
    solution->warning = string_format(solution->pool, "%s", result.warning);
}

static void finish_singular(Solve *s, bool is_inner) {
  Newton *n = s->newton;
  Failure failure;
  if (!n->has_gauge) fix_gauge(s);
  n->has_gauge = true;
  if (s->run.trouble || is_inner || n->steps.has_judged_misfit) return;
  if (!n->job->model->is_nonlinear) judge_misfit_of_solution(s);
  else if (!attempt_with_input(n->steps.context, judge_misfit_of_solution, s, &failure)) {
    s->run.trouble = NEWTON_BAD_JACOBIAN;
    s->run.detail = string_format(s->pool, "%s", failure.message);
  }
}

static void record_outcome(const Solve *s, int earlier_steps) {
  const NewtonSteps *steps = &s->newton->steps;
  const Job *job = s->newton->job;
  Solution *solution = steps->solution;
  solution->outcome.converged = !s->run.trouble;
  solution->outcome.rtol = steps->options.rtol;
  if (!job->model->is_nonlinear) solution->newton_iterations++;
  if (!s->run.trouble) solution->outcome.reason = NULL;
  else if (job->model->is_nonlinear || s->run.trouble != NEWTON_LINEAR_SOLVE)
    solution->outcome.reason = explain_newton(solution->pool, job->form, &s->run, s->reached);
  if (steps->options.gives_reason)
    PETSC(PetscPrintf(steps->context->team->comm, "Nonlinear solve %s iterations %d\n",
                      !s->run.trouble ? "converged due to CONVERGED_SNORM_RELATIVE"
                      : s->run.trouble == NEWTON_OUT_OF_STEPS
                          ? "did not converge due to DIVERGED_MAX_IT"
                          : "did not converge due to DIVERGED_INNER",
                      solution->newton_iterations - earlier_steps));
}

bool newton_solve(Newton *n, NewtonProblem problem) {
  NewtonSteps *steps = &n->steps;
  Solve s = {pool_create(steps->pool), n, .reached = NAN};
  const int earlier_steps = steps->solution->newton_iterations;
  residual_boundary_values(newton_residual(n), problem.moment.time, steps->boundary);
  iterate_begin(steps->iterate, problem.moment, problem.source);
  steps->has_judged_misfit = false;
  steps->kept_warning = steps->solution->warning;
  find_solution(&s);
  if (!s.run.trouble && jacobian_is_singular(steps->jacobian))
    finish_singular(&s, problem.is_inner);
  iterate_finish(steps->iterate);
  record_outcome(&s, earlier_steps);
  pool_destroy(s.pool);
  return !s.run.trouble;
}

UnknownSizes newton_response(Newton *n, Vec load) {
  drop_underflow(load);
  return jacobian_response(n->steps.jacobian, load, &n->steps.solution->outcome.iterations);
}

UnknownSizes newton_noise(Newton *n) {
  return jacobian_noise(n->steps.jacobian, n->steps.iterate->source,
                        &n->steps.solution->outcome.iterations);
}
