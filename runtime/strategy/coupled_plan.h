// What the multigrid needs besides the positive cycles of single fields: which stages, an exact
// coarse solve of the true operator at which degree, and a factor of it on which cells.
#pragma once

#include "runtime/strategy/factored_cells.h"

enum { SURVEYED_DEGREES = 16 };

typedef struct {
  double wavenumber; // the greatest k of a form such as K - k^2 M, or else 0
  double cell_phase; // the greatest k h
  // By degree, from 1: about how many modes a coarse space puts on the wrong side of k.
  double misplaced_modes[SURVEYED_DEGREES];
  bool has_waves; // the domain is large enough to hold one
  bool may_bend;  // the form couples the gradients of different H1 fields
  double aspect;  // of the cells that are not factored, on average; measured only for stages

  bool is_staged; // the preconditioner has an `operator_inverse`; see coupled/stages.h
  bool corrects_potentials;
  int degree;            // 0 if there is no coupled coarse solve
  bool is_on_tetrahedra; // the degree is 1, and that of the tetrahedra which the cells split
  FactoredCells factored;
  double factored_bytes; // predicted for the factor on those cells
  double factor_seconds; // predicted for that factor and the coarse one together
} CoupledPlan;

// Collective. Fills in `plan->coupled`.
void plan_coupled_solve(Pool *pool, const PlanInput *input, SolverPlan *plan);
