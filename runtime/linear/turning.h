// The turn from the multigrid to a factor, which the strategy "auto" makes when an iteration fails.
#pragma once

#include "runtime/problem/solution.h"

typedef struct {
  Strategy strategy;
  char reason[sizeof(Failure)]; // why it has turned to the factor, or nothing
} Route;

static inline Route route_of_plan(const Job *job) {
  return (Route){.strategy = job->discretisation.plan->strategy};
}

// As in a KrylovRequest.
double route_patience(const Route *route, const Job *job);

// Collective. job_setup_by() for the route's strategy. It turns if the multigrid refuses the form.
const SolverSetup *route_setup(Route *route, Context *context, Pool *holder, const Job *job,
                               const Spaces *spaces, FoundNullspace known);

// Collective. After a solve that has failed, turns and returns true if a factor is worth a try. If
// the factor does not fit in memory, says so in the outcome's reason, in `results`.
bool route_turn(Route *route, Context *context, Pool *results, const Job *job, Outcome *outcome);

// A user who lowers the limit on iterations asks for a short run, and not for a factor.
bool has_low_limit(int max_iterations);
