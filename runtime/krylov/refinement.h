// Iterative refinement with a factor F of the operator A. Each round solves F A c = F (b - A x) by
// GMRES, with the matrix-free A, and adds c to x. The correction c is the error that x had, so the
// solve ends when c is small in each unknown and each material.
//
// F is shifted, and magnifies rounding along any null space of A. If the corrections stall for that
// reason, the solve starts again with (F A)^2 F in place of F, which leaves the null space out.
#pragma once

#include "runtime/krylov/krylov.h"

typedef struct Refinement Refinement;

// The calls of krylov.h, for a load that is not zero.
Refinement *refinement_create(Pool *pool, LinearSystem system, KrylovRole role);
Outcome refinement_solve(Pool *results, Refinement *refinement, Vec b, Vec x,
                         KrylovRequest request);
Outcome refinement_judge(Refinement *refinement, Vec b, Vec x, KrylovRequest request);
