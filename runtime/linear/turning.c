#include "runtime/linear/turning.h"

#include "runtime/strategy/strategy_choice.h"

#include <stdio.h>

enum { DEFAULT_MAX_ITERATIONS = 1000 };

static bool may_turn(const Route *route, const Job *job) {
  return route->strategy == STRATEGY_MULTIGRID && job->form->solver.strategy == STRATEGY_AUTO;
}

bool has_low_limit(int max_iterations) { return max_iterations < DEFAULT_MAX_ITERATIONS; }

double route_patience(const Route *route, const Job *job) {
  const SolverPlan *plan = job->discretisation.plan;
  PetscInt limit = job->form->solver.max_iterations;
  PETSC(PetscOptionsGetInt(NULL, NULL, "-ksp_max_it", &limit, NULL));
  if (!may_turn(route, job) || !plan->may_turn_direct || has_low_limit((int)limit)) return 0;
  return plan->factor_iterations;
}

static void turn(Route *route, Context *context, const char *reason) {
  route->strategy = STRATEGY_DIRECT;
  snprintf(route->reason, sizeof route->reason, "%s", reason);
  context_announce(context, "turning to a factor, since %s", reason);
}

typedef struct {
  Context *context;
  Pool *holder;
  const Job *job;
  const Spaces *spaces;
  FoundNullspace known;
  const SolverSetup *setup;
} Trial;

static void set_up_multigrid(void *trial) {
  Trial *t = trial;
  t->setup = job_setup_by(t->context, t->holder, t->job, t->spaces, STRATEGY_MULTIGRID, t->known);
}

const SolverSetup *route_setup(Route *route, Context *context, Pool *holder, const Job *job,
                               const Spaces *spaces, FoundNullspace known) {
  // A refusal of the user's own preconditioner or options is a fault in the input.
  if (may_turn(route, job) && !sets_up_multigrid(job->form)) {
    Trial trial = {context, pool_create(holder), job, spaces, known, NULL};
    Failure refusal;
    if (attempt_with_input(context, set_up_multigrid, &trial, &refusal)) return trial.setup;
    pool_destroy(trial.holder);
    if (!factor_fits(job_factor_cost(context, job))) fail_with(&refusal);
    turn(route, context,
         string_format(holder, "the multigrid could not be set up: %s", refusal.message));
  }
  return job_setup_by(context, holder, job, spaces, route->strategy, known);
}

bool route_turn(Route *route, Context *context, Pool *results, const Job *job, Outcome *outcome) {
  if (!may_turn(route, job) || isnan(outcome->residual) ||
      (has_low_limit(outcome->max_iterations) && outcome->iterations >= outcome->max_iterations))
    return false;
  const FactorCost cost = job_factor_cost(context, job);
  if (!factor_fits(cost)) {
    outcome->reason = string_format(
        results, "%s; a factor would need about %.3g GiB of memory, and only %.3g GiB is there",
        outcome->reason, cost.bytes / 0x1p30, cost.bytes_at_hand / 0x1p30);
    return false;
  }
  const char *cause =
      outcome->iterations_to_go > 0
          ? string_format(results, "its rate predicted %.0f more, where a factor costs %.0f",
                          outcome->iterations_to_go, job->discretisation.plan->factor_iterations)
          : outcome->reason;
  turn(route, context,
       string_format(results, "the multigrid left a residual of %.1e after %d iterations: %s",
                     outcome->residual, outcome->iterations, cause));
  return true;
}
