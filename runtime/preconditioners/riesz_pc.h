// runtime/preconditioners builds the multigrid, as the plan has chosen it. This file joins its
// parts into the preconditioner of a whole problem, and the PETSc PC of type "riesz" that applies
// it.
#pragma once

#include "runtime/preconditioners/coupled/galerkin.h"
#include "runtime/preconditioners/solver_view.h"
#include "runtime/strategy/strengths.h"

// The Chebyshev steps multiply a cycle by a polynomial, whose values differ by up to this factor.
#define STEPS_SPREAD 10

typedef struct {
  Mat inverse;          // symmetric and positive; it defines the natural norm
  Mat operator_inverse; // closer to the operator's own: of the stages, or a factor; else NULL
  Mat bare_cycles; // `inverse` without its Chebyshev steps, if it has those and no more; else NULL
  const struct Factor *factor; // with the direct strategy; else NULL
  SolverView view;
  // 1, until a solve finds a cycle indefinite: Lanczos can miss an eigenvalue of a few odd cells.
  double *damping_scale;
} Preconditioner;

// The operator that a preconditioner is for: the bilinear form, or an inverted eigenproblem's.
FormSum preconditioned_forms(const Discretisation *discretisation);

// One cycle for a single field. For several, a block for each: Chebyshev steps of its cycle, to
// which bending adds a coupled coarse solve. Or else the stages of coupled/stages.h, if the plan
// has them.
const Preconditioner *preconditioner_create(Pool *pool, const Discretisation *discretisation,
                                            const Layout *layout);

void preconditioner_register(void);
void preconditioner_attach(const Preconditioner *preconditioner, PC pc);
