// An exact solve of the true operator, all fields together, at a lower degree. It supplies what no
// positive cycle on each field can: a wave's phase across the domain, or the bending of a beam.
#pragma once

#include "runtime/preconditioners/coupled/galerkin.h"
#include "runtime/preconditioners/solver_view.h"
#include "runtime/strategy/plan.h"

typedef enum { OPERATOR_POSITIVE, OPERATOR_SELF_ADJOINT, OPERATOR_GENERAL } OperatorKind;

typedef struct {
  FormSum sum;
  OperatorKind kind; // once its rows are scaled
  int degree;
} CoupledProblem;

// The share of itself by which the diagonal of the true operator grows, before it is factored.
double coupled_shift(const SolverPlan *plan);

// Returns E (E^T A E)^-1 E^T, or NULL if the coarse space is empty.
Mat coupled_coarse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          CoupledProblem problem, SolverView *view);
