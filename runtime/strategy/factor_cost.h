// What a factor of the true operator would cost, from a symbolic factorisation of the mesh.
#pragma once

#include "runtime/strategy/stage.h"

typedef struct {
  double seconds, bytes; // on one core, and over all ranks
  double solve_seconds;  // of one solve with the factor
  double bytes_at_hand;  // the memory that the ranks may use
} FactorCost;

// A form's mesh and constraints, and the predictions that have been made for them.
typedef struct FactorCosts FactorCosts;

// Collective. For the spaces in which the field of the highest degree has `degree`, and the others
// keep their distance from it. The plan must have its row scales.
FactorCost predict_factor_cost(const PlanInput *input, const SolverPlan *plan, int degree);

static inline bool factor_fits(FactorCost cost) { return cost.bytes < cost.bytes_at_hand; }
