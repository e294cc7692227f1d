// Makes each block of the preconditioner definite, by a floor under its mass.
#pragma once

#include "runtime/strategy/stage.h"

// A mass term is too weak for rounding to resolve below these multiples of alpha / diameter^2.
// Potentials are then treated apart: where it is negligible it counts as zero, and where it is
// faint they get a solve of their own.
typedef struct {
  double negligible, faint; // coefficients; the two are equal if no mass is faint
  double floor;             // what the preconditioner takes for a smaller coefficient
  double phase[2];          // a faint mass over the gauge's, as a complex number
} MassLevels;

// Collective. Fills in `plan->mass`, and sets its weights among the constants.
void plan_mass_levels(Pool *pool, const PlanInput *input, SolverPlan *plan);
