// The smallest nonzero eigenvalues of the bilinear form against the mass, by SLEPc's LOBPCG.
#pragma once

#include "runtime/solvers/krylov.h"

typedef struct {
  Outcome outcome; // with the largest residual
  int count;
  double *values, *residuals;
  Vec *modes; // of unit mass
} Modes;

// The system's matrix is the bilinear form's. The modes are allocated in `results`.
Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, Progress progress);
