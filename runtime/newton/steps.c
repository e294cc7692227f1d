#include "runtime/newton/steps.h"

#include "runtime/operators/fields.h"

#include <float.h>

// The loosest linear solve. Air holds nearly all the energy beside iron, whose field would be lost
// in a looser one.
#define FORCING 1e-3

// A run is given up unless its corrections fall to this share over so many steps. The corrections
// of whole steps need not fall one by one: in a slender solid they go up and down.
#define PROGRESS (1.0 / 3)
enum { WHOLE_PATIENCE = 3, SEARCHED_PATIENCE = 8 };

typedef struct {
  Pool *pool;
  NewtonSteps *steps;
  const Job *job;
  StepRule rule;
  double rtol;
  NewtonRun outcome;
  Correction *corrections; // one for each linear solve
  int count;
  bool has_searched; // for the least energy

  // Of the current step.
  double forcing, length;
  bool moves_boundary;
  Outcome linear;
} Run;

static bool is_nonlinear(const Run *r) { return r->job->model->is_nonlinear; }
static Correction *last_correction(const Run *r) { return &r->corrections[r->count - 1]; }

static bool give_up(Run *r, NewtonTrouble trouble, const char *detail) {
  r->outcome.trouble = trouble;
  r->outcome.detail = detail ? string_format(r->pool, "%s", detail) : NULL;
  return false;
}

// A nonlinear form may be at fault at this state alone, so its refusal is a failure to converge.
static bool try_at_state(Run *r, void (*work)(void *)) {
  Failure failure;
  if (!is_nonlinear(r)) work(r);
  else if (!attempt_with_input(r->steps->context, work, r, &failure))
    return give_up(r, NEWTON_BAD_JACOBIAN, failure.message);
  return true;
}

// ---- Finding a step

static bool evaluate(Run *r) {
  const NewtonSteps *s = r->steps;
  Iterate *it = s->iterate;
  const bool is_finite = iterate_evaluate(it);
  if (!is_nonlinear(r)) {
    if (!is_finite) require_finite(r->pool, r->job, it->load);
    return true;
  }
  if (jacobian_is_new(s->jacobian) && !(is_finite && jacobian_is_finite(s->jacobian)) &&
      residual_avoid_zero(it->residual))
    iterate_return(it, NULL);
  return iterate_evaluate(it) || give_up(r, NEWTON_NOT_FINITE, NULL);
}

// After a correction e that was solved to the tolerance f, the next is about p = e max(e, f). Its
// solve need leave no less than the error p^2 of Newton's method itself, nor less than rtol.
// The first solve for several unknowns is a close one. A thousandth of the load that a pressure
// bears could set a fluid at rest racing.
static double next_forcing(const Run *r) {
  if (!is_nonlinear(r) && r->count != 1) return r->rtol;
  if (r->count == 0) return r->job->form->all_unknown_count == 1 ? FORCING : r->rtol;
  const double error = correction_error(last_correction(r)),
               next = error * (is_nonlinear(r) ? fmax(error, r->forcing) : r->forcing);
  return fmax(r->rtol, fmin(FORCING, fmax(is_nonlinear(r) ? next : 0, r->rtol / next)));
}

// Gives the step its constrained DOFs.
static void aim_at_boundary(Run *r) {
  const NewtonSteps *s = r->steps;
  const Iterate *it = s->iterate;
  PETSC(VecWAXPY(s->step, -1, it->start.x, s->boundary));
  PETSC(VecAXPY(s->step, -1, it->change));
  const double size = fmax(full_vector_constrained_size(it->layout, s->boundary),
                           full_vector_constrained_size(it->layout, it->start.x));
  r->moves_boundary =
      full_vector_constrained_size(it->layout, s->step) > fmax(4 * DBL_EPSILON * size, LEAST_LOAD);
  if (!r->moves_boundary) PETSC(VecSet(s->step, 0));
}

// The step of an unknown that is zero would only undo its offset from zero.
static void keep_offset_from_zero(const Run *r) {
  const Iterate *it = r->steps->iterate;
  const Form *form = r->job->form;
  const UnknownSizes norms = unknown_sizes(form, it->layout, r->steps->step);
  unsigned moving = 0;
  for (int f = 0; f < form->field_count; f++)
    moving |= (unsigned)!(norms.of[form->fields[f].unknown] <= 4 * it->residual->nudge_norm) << f;
  fields_keep(it->layout, moving, r->steps->step);
}

// Only the load at a zero state is the whole load, which a misfit can be held against.
static void solve_for_step(void *run) {
  Run *r = run;
  NewtonSteps *s = r->steps;
  Iterate *it = s->iterate;
  Pool *scratch = pool_create(r->pool);
  const bool is_whole_load = r->count == 0 && vector_is_zero(it->bound.x);
  jacobian_update(s->jacobian, it->bound);
  LinearResult result =
      jacobian_solve(scratch, s->jacobian, it->load, s->step,
                     (IncrementGoal){.rtol = r->forcing, .drops_misfit = !is_whole_load});
  s->has_judged_misfit |= is_whole_load && !is_nonlinear(r);
  if (is_nonlinear(r)) s->solution->warning = s->kept_warning; // only the last state's holds
  r->linear = result.outcome;
  result.outcome.iterations += s->solution->outcome.iterations;
  record_result(s->solution, result);
  r->linear.reason = s->solution->outcome.reason;
  if (it->residual->nudge) keep_offset_from_zero(r);
  pool_destroy(scratch);
}

static void discount_rounding(void *run) {
  const NewtonSteps *s = ((Run *)run)->steps;
  correction_discount(last_correction(run), jacobian_noise(s->jacobian, s->iterate->source,
                                                           &s->solution->outcome.iterations));
}

static void monitor(const Run *r) {
  double norm;
  PETSC(VecNorm(r->steps->iterate->load, NORM_2, &norm));
  PETSC(PetscPrintf(r->steps->context->team->comm, "%3d SNES Function norm %14.12e\n", r->count,
                    norm));
}

// A nonlinear form can use a step that its linear solve did not finish, if that got far.
static bool find_step(Run *r) {
  const NewtonSteps *s = r->steps;
  team_heed_interrupt(s->context->team);
  if (!evaluate(r)) return false;
  if (s->options.monitors) monitor(r);
  aim_at_boundary(r);
  r->forcing = next_forcing(r);
  if (!try_at_state(r, solve_for_step)) return false;
  if (isnan(r->linear.residual) && is_nonlinear(r)) return give_up(r, NEWTON_NOT_FINITE, NULL);
  if (!(is_nonlinear(r) ? is_usable(&r->linear) : r->linear.converged))
    return give_up(r, NEWTON_LINEAR_SOLVE, r->linear.reason);
  *APPEND(r->pool, r->corrections, r->count) = yardstick_measure(s->yardstick, s->iterate, s->step);
  if (is_nonlinear(r) && r->count > 1 && !r->moves_boundary &&
      correction_may_be_rounding(last_correction(r), last_correction(r) - 1, SETTLED * r->rtol) &&
      !try_at_state(r, discount_rounding))
    return false;
  *APPEND(r->pool, r->outcome.residuals, r->outcome.count) = correction_share(last_correction(r));
  r->outcome.error = correction_error(last_correction(r));
  return true;
}

// ---- Judging it

// Against the last `steps` corrections, or all that there are.
static bool has_fallen(const Run *r, int steps, double factor) {
  const int count = steps < r->count ? steps : r->count - 1;
  return correction_has_fallen(last_correction(r), last_correction(r) - count, count, factor,
                               SETTLED * r->rtol);
}

// A linear form is left with the error of its linear solve. A nonlinear one must show a small step.
static bool has_settled(const Run *r) {
  const double tolerance = SETTLED * r->rtol, error = correction_error(last_correction(r));
  if (!is_nonlinear(r)) return error * r->linear.rtol <= tolerance;
  if (r->moves_boundary || !r->linear.converged) return false;
  return error <= tolerance ||
         (r->count > WHOLE_PATIENCE && !has_fallen(r, WHOLE_PATIENCE, PROGRESS) &&
          correction_is_tolerable(last_correction(r), tolerance));
}

// Damped steps that are cut short while their corrections grow are closing in on a singular J.
static bool is_getting_on(const Run *r) {
  if (r->rule == STEPS_DAMPED)
    return r->count <= SEARCHED_PATIENCE || r->length == 1 || has_fallen(r, SEARCHED_PATIENCE, 1);
  if (r->has_searched)
    return r->count <= SEARCHED_PATIENCE || has_fallen(r, SEARCHED_PATIENCE, PROGRESS);
  if (r->count <= WHOLE_PATIENCE) return r->count < WHOLE_PATIENCE || has_fallen(r, r->count, 1);
  return has_fallen(r, WHOLE_PATIENCE, PROGRESS);
}

static bool may_go_on(Run *r) {
  if (r->outcome.steps >= r->steps->options.max_steps) {
    r->outcome.is_falling = has_fallen(r, 1, 1);
    return give_up(r, NEWTON_OUT_OF_STEPS, NULL);
  }
  if (is_getting_on(r)) return true;
  return r->linear.converged ? give_up(r, NEWTON_NO_PROGRESS, NULL)
                             : give_up(r, NEWTON_LINEAR_SOLVE, r->linear.reason);
}

// ---- Taking it

static void choose_length(void *run) {
  Run *r = run;
  const NewtonSteps *s = r->steps;
  const Line line = {s->iterate, s->step};
  const bool may_search = r->rule != STEPS_WHOLE && !r->moves_boundary &&
                          correction_error(last_correction(r)) > NEAR,
             has_energy = r->job->discretisation.plan->is_positive ||
                          (r->rule == STEPS_SEARCHED && r->job->form->unknown_count == 1);
  const bool descends = may_search && has_energy && energy_descent(line) > 0;
  r->has_searched |= descends;
  if (descends) r->length = search_energy(line);
  else if (may_search && r->rule == STEPS_DAMPED)
    r->length = search_natural(r->pool, line, s->jacobian, last_correction(r),
                               &s->solution->outcome.iterations);
  else r->length = search_finite(line);
}

static bool take_step(Run *r) {
  const NewtonSteps *s = r->steps;
  r->length = 1;
  if (is_nonlinear(r) && !try_at_state(r, choose_length)) return false;
  if (r->length == 0) return give_up(r, NEWTON_NO_DESCENT, NULL);
  iterate_move(s->iterate, s->step, r->length);
  r->outcome.has_shortened |= r->length < 1;
  r->outcome.steps++;
  if (!is_nonlinear(r)) return true;
  s->solution->newton_iterations++;
  if (r->job->form->time.step == 0)
    context_announce(s->context, "Newton step %d: residual %.1e, %d iterations",
                     s->solution->newton_iterations, correction_share(last_correction(r)),
                     r->linear.iterations);
  return true;
}

// The small step that shows convergence is taken too, but is not counted.
NewtonRun newton_steps_run(Pool *pool, NewtonSteps *steps, StepRule rule, double rtol) {
  Run r = {pool, steps, steps->solution->job, rule, .rtol = rtol};
  Outcome *outcome = &steps->solution->outcome;
  while (find_step(&r)) {
    const double error = correction_error(last_correction(&r));
    outcome->residual = error;
    if (has_settled(&r)) {
      iterate_move(steps->iterate, steps->step, 1);
      yardstick_remember(steps->yardstick, last_correction(&r));
      outcome->residual = fmin(error, 1) * r.linear.residual;
      break;
    }
    if (!may_go_on(&r) || !take_step(&r)) break;
  }
  if (r.outcome.trouble == NEWTON_LINEAR_SOLVE && !is_nonlinear(&r))
    iterate_move(steps->iterate, steps->step, 1); // as any linear solve shows how far it got
  return r.outcome;
}
