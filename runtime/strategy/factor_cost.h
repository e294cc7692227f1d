// What a factor of the true operator would cost, from a symbolic factorisation of the mesh.
#pragma once

#include "compiler/support/recent.h"
#include "runtime/spaces/constraints.h"
#include "runtime/strategy/stage.h"

// Seconds are those of one core of a usual workstation. They are only compared with one another.
typedef struct {
  double seconds, bytes; // over all ranks
  double solve_seconds;  // of one solve with the factor
  double bytes_at_hand;  // the memory that the ranks may use
} FactorCost;

// What a prediction needs beside the form.
typedef struct FactorCosts {
  const Constraints *constraints; // by field
  Recent *dissections;            // of the meshes that have been met
  Digest mesh_key;
} FactorCosts;

// Collective. For the spaces in which the field of the highest degree has `degree`, and the others
// keep their distance from it. The plan must have its row scales.
FactorCost predict_factor_cost(const PlanInput *input, const SolverPlan *plan, int degree);

int highest_degree(const Form *form);

static inline bool factor_fits(FactorCost cost) { return cost.bytes < cost.bytes_at_hand; }
