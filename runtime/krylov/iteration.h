// A Krylov method with the multigrid, in rounds. Each round solves for the recomputed residual, and
// adds the correction to the solution.
//
// Where the plan trusts the cycle P, the error is taken to be P^-1 r. Elsewhere a round that cuts
// the residual a hundredfold measures the error that the round before it left.
#pragma once

#include "runtime/krylov/krylov.h"

typedef struct Iteration Iteration;

// The calls of krylov.h, for a load that is not zero.
Iteration *iteration_create(Pool *pool, LinearSystem system, KrylovRole role);
const char *iteration_method(const Iteration *iteration);
Outcome iteration_solve(Pool *results, Iteration *iteration, Vec b, Vec x, KrylovRequest request);
Outcome iteration_judge(Iteration *iteration, Vec b, Vec x, KrylovRequest request);
