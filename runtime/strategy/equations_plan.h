// Balances a system's equations, judges the balanced form, and weighs the multigrid's blocks.
#pragma once

#include "runtime/operators/complex_numbers.h"
#include "runtime/strategy/stage.h"

typedef struct {
  // A complex equation may need a complex factor to balance it. It is then multiplied by its turn,
  // of modulus 1, before its two parts get their row scales.
  bool is_turned;
  double complex turns[MAX_FIELDS]; // by real part

  // The set of the dependent fields that the preconditioner eliminates; see elimination.h.
  unsigned eliminated;
  double leader_ratios[MAX_FIELDS]; // each one's ratio if that is the same everywhere, and else 0
} EquationsPlan;

// Collective. Fills in the plan from `row_scales` to `equations`, and sets the blocks' weights.
void plan_equations(Pool *pool, const PlanInput *input, SolverPlan *plan);
