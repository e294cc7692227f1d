// Balances a system's equations, judges the balanced form, and weighs the multigrid's blocks.
#pragma once

#include "runtime/strategy/stage.h"

// Collective. Fills in the plan from `row_scales` to `influences`, and sets the blocks' weights.
void plan_equations(Pool *pool, const PlanInput *input, SolverPlan *plan);
