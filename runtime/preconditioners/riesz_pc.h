// The preconditioner of a whole problem, and the PETSc PC of type "riesz" that applies it.
#pragma once

#include "runtime/operators/integral.h"
#include "runtime/preconditioners/solver_view.h"

typedef struct {
  Mat inverse;
  SolverView view;
  // 1, until a solve finds a cycle indefinite: Lanczos can miss an eigenvalue of a few odd cells.
  double *damping_scale;
} Preconditioner;

// One cycle for a single field. For several, a block for each: Chebyshev steps of its cycle.
const Preconditioner *preconditioner_create(Pool *pool, const Discretisation *discretisation,
                                            const Layout *layout);

void preconditioner_register(void);
void preconditioner_attach(const Preconditioner *preconditioner, PC pc);
