// Whether the multigrid needs an exact coarse solve of the true operator, and at which degree.
#pragma once

#include "runtime/strategy/stage.h"

typedef struct {
  double wavenumber; // the greatest k of a form such as K - k^2 M, or else 0
  double cell_phase; // the greatest k h
  bool has_waves;    // the domain is large enough to hold one
  bool may_bend;     // the form is positive, and couples the gradients of different H1 fields
  int degree;        // 0 if there is no coupled coarse solve
} CoupledPlan;

// Collective. Fills in `plan->coupled`.
void plan_coupled_solve(Pool *pool, const PlanInput *input, SolverPlan *plan);
