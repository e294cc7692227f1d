// The eigenvalues nearest to a target, and those of a complex form.
//
// A block Davidson method: each round adds to the search space a rough solve of
// (K - pole M) x = residual for each wanted Ritz pair, which converges as shift-and-invert would.
#pragma once

#include "runtime/eigen/eigen.h"

// The modes are allocated in `results`.
Modes solve_inverted_eigenproblem(Pool *results, Pool *pool, LinearSystem system,
                                  Progress progress);
