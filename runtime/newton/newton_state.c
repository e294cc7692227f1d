#include "runtime/newton/newton_state.h"

// The loosest solve. Air holds nearly all the energy beside iron, whose field would be lost in
// more.
#define FORCING 1e-3

// Within this relative change of a field, Newton's method is sure of its way. The second, times
// rtol, is the error that it may leave.
#define NEAR 1e-4
#define SETTLED 30

void newton_state_begin(NewtonState *c, Pool *parent, Vec x) {
  c->pool = pool_create(parent);
  c->change = INFINITY;
  PETSC(VecNorm(x, NORM_2, &c->first_norm));
}

void newton_state_end(NewtonState *c) {
  Solution *s = c->solution;
  if (c->warning && !s->warning) s->warning = string_format(s->pool, "%s", c->warning);
  pool_destroy(c->pool);
  *c = (NewtonState){.solution = s};
}

double newton_state_forcing(const NewtonState *c) { return c->change > NEAR ? FORCING : 0; }

void newton_state_give_up(NewtonState *c, NewtonTrouble trouble, const char *detail) {
  Solution *s = c->solution;
  c->verdict = SNES_DIVERGED_INNER;
  s->outcome.converged = false;
  s->outcome.reason = explain_newton(s->pool, s->job->form, c->history, trouble, detail);
}

void newton_state_judge_step(NewtonState *c, const Outcome *linear, bool stays_zero) {
  const bool passes = linear->guess_is_acceptable && (!linear->iterations || c->was_acceptable),
             has_settled = passes || c->change <= SETTLED * linear->rtol;
  *APPEND(c->pool, c->history.residuals, c->history.count) = linear->first_residual;
  c->was_acceptable = linear->guess_is_acceptable;
  if (!c->moves_boundary && (stays_zero || (linear->converged && has_settled))) {
    c->verdict = SNES_CONVERGED_FNORM_RELATIVE;
    c->solution->outcome.converged = true;
    return;
  }
  c->solution->outcome.residual = linear->first_residual;
  if (isnan(linear->residual)) newton_state_give_up(c, NEWTON_NOT_FINITE, NULL);
  else if (!linear->converged && !linear->is_loose &&
           !(linear->residual < 0.1 * fmin(1, linear->first_residual)))
    newton_state_give_up(c, NEWTON_LINEAR_SOLVE, linear->reason);
  else if (c->history.count > c->solution->job->form->solver.max_newton_iterations)
    newton_state_give_up(c, NEWTON_OUT_OF_STEPS, NULL);
}

// One unknown's progress can raise another's residual from nothing, as a current does that heats.
static double choose_length(Pool *pool, NewtonState *c, Line line) {
  const int unknowns = c->solution->job->form->unknown_count;
  if (c->moves_boundary || c->change <= NEAR) return longest_finite_step(pool, line);
  if (unknowns > 1 && c->bold_steps < 2 * unknowns && step_helps_a_field(pool, line)) {
    c->bold_steps++;
    return 1;
  }
  const double length = search_line(pool, line);
  const bool is_near = c->history.residuals[c->history.count - 1] <= NEAR;
  return length == 0 && is_near ? longest_finite_step(pool, line) : length;
}

double newton_state_step_length(NewtonState *c, Line line) {
  Pool *scratch = pool_create(c->pool);
  const double length = choose_length(scratch, c, line);
  pool_destroy(scratch);
  if (length == 0) newton_state_give_up(c, NEWTON_NO_DESCENT, NULL);
  return length;
}
