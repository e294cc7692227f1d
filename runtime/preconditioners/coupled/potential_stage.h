// An approximate inverse of a wave's operator on the derivatives of the potentials. There K - k^2 M
// is -k^2 M, so the cycle for K + k^2 M has the wrong sign. See equation (7) of docs/method.md.
#pragma once

#include "runtime/preconditioners/coupled/field_cycles.h"
#include "runtime/preconditioners/solver_view.h"

typedef struct {
  Mat matrix; // NULL if no field has potentials
  // It takes the residual that the fields' cycles took, and replaces their part on the potentials.
  // Otherwise it corrects what they leave, which squares their condition number there.
  bool is_added;
} PotentialCorrection;

// `of_fields` are the phases that turn the fields' cycles.
PotentialCorrection potential_stage_create(Pool *pool, BlockedOperator problem,
                                           const Phases *of_fields, SolverView *view);
