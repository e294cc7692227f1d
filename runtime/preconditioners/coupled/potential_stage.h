// An approximate inverse of a wave's operator on the derivatives of the potentials. There K - k^2 M
// is -k^2 M, so the cycle for K + k^2 M has the wrong sign. See equation (7) of docs/method.md.
#pragma once

#include "runtime/preconditioners/coupled/field_cycles.h"
#include "runtime/preconditioners/solver_view.h"

// NULL if no field has potentials.
Mat potential_stage_create(Pool *pool, BlockedOperator problem, SolverView *view);
