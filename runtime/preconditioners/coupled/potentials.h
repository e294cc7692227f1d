// A cycle for the potentials of a field, on the form (beta d phi, d psi).
#pragma once

#include "runtime/operators/discretisation.h"
#include "runtime/preconditioners/condensation/condenser.h"
#include "runtime/preconditioners/solver_view.h"

typedef struct {
  const Space *space, *potentials;
  int field;
  bool is_gauge; // beta is that of the gauge's mass, and else that of the field's block
} PotentialProblem;

Mat potential_cycle(Pool *pool, const Discretisation *discretisation, PotentialProblem problem,
                    SolverView *view);

// One that eliminates the interiors as that cycle does.
Condenser *potential_condenser(Pool *pool, const Discretisation *discretisation,
                               PotentialProblem problem);
