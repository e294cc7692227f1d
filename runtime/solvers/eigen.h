// The smallest nonzero eigenvalues of the bilinear form against the mass, by SLEPc's LOBPCG.
#pragma once

#include "runtime/solvers/krylov.h"

typedef struct {
  Outcome outcome; // with the largest residual
  int count;
  double *values, *residuals;
  Vec *modes; // of unit mass
} Modes;

typedef struct {
  const Discretisation *discretisation;
  const Layout *layout;
  Mat stiffness, inverse;
  double shift; // `inverse` approximates that of the stiffness plus this multiple of the mass
} Eigenproblem;

// The modes are allocated in `results`.
Modes solve_eigenproblem(Pool *results, Pool *pool, const Eigenproblem *problem, Progress progress);
