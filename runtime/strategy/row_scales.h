// Scales a system's equations against one another, so that how the user wrote each one, in sign or
// in units, makes no difference to the solver.
#pragma once

#include "runtime/strategy/strengths.h"

// Fills in `row_scales` and `influences` from the surveys.
void choose_row_scales(const Form *form, SolverPlan *plan);
