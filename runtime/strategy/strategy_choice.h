// Chooses between the multigrid and a factor, the Krylov method, and how the answer is judged.
#pragma once

#include "runtime/strategy/stage.h"

// Collective. Fills in the plan from `strategy` on.
void plan_strategy(const PlanInput *input, SolverPlan *plan);

// Whether the form or an option of PETSc's says how the multigrid is to be made.
bool sets_up_multigrid(const Form *form);
