// Finds the tiny masses that join two unknowns, for which no solver has an equation of their own.
#pragma once

#include "runtime/strategy/stage.h"

// Sets `plan->warning` if such a mass is all that holds some potentials, and rounding hides it.
void warn_of_joined_masses(Pool *pool, const Model *model, SolverPlan *plan);
