// runtime/krylov solves a linear system to a tolerance, and judges the solution by its recomputed
// residual, in each unknown and each material. With the multigrid it iterates (iteration.h), and
// with a factor it refines (refinement.h).
#pragma once

#include "runtime/krylov/balance.h"
#include "runtime/krylov/request.h"

enum { GMRES_RESTART = 100 };

typedef struct Krylov Krylov;

Krylov *krylov_solver_create(Pool *pool, LinearSystem system, KrylovRole role);
const char *krylov_method(const Krylov *krylov);

// Starts from zero, or from a guess. The outcome's reason is allocated in `results`.
Outcome krylov_solve(Pool *results, Krylov *krylov, Vec b, Vec x, KrylovRequest request);

// Judges a solution that was found elsewhere.
Outcome krylov_judge(Krylov *krylov, Vec b, Vec x, KrylovRequest request);
