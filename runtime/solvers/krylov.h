// Krylov solves that are judged by the recomputed residual, in the natural norm sqrt(r . P^-1 r).
#pragma once

#include "runtime/preconditioners/riesz_pc.h"

typedef struct {
  void (*report)(void *context, const char *line); // may be NULL
  void *context;
} Progress;

void report_iteration(Progress progress, int iteration, double residual);

typedef struct {
  bool converged;
  int iterations;
  double residual;    // relative; NaN if the operator or the load is not finite
  const char *reason; // why it stopped short
  double rtol;        // the tolerance that was used
  int max_iterations;
} Outcome;

typedef struct Krylov Krylov;

// CG, MINRES or GMRES.
KSPType choose_krylov_method(const Traits *traits);

// With `is_main`, the solver takes PETSc's unprefixed options.
Krylov *krylov_solver_create(Pool *pool, const Team *team, KSPType type, Mat matrix,
                             const Preconditioner *preconditioner, bool is_main);
const char *krylov_method(const Krylov *krylov);

// Starts from zero.
Outcome krylov_solve(Krylov *krylov, Vec b, Vec x, double rtol, int max_iterations,
                     Progress progress);
