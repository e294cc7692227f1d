// Chooses the degree of the coupled coarse solve, by the seconds and bytes that it would take.
#pragma once

#include "runtime/strategy/plan.h"

// Collective. The rest of `plan->coupled` must be filled in. Returns 0 if no degree fits in memory.
int choose_coupled_degree(const PlanInput *input, SolverPlan *plan);

// The memory that the factors of the stages may still take.
double bytes_for_factors(const PlanInput *input, const SolverPlan *plan, double bytes_at_hand);
