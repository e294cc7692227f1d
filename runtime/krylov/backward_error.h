// A test of a solution that needs no preconditioner, for when that cannot be trusted.
//
// An equation's backward error is its residual over the size that its terms have before they
// cancel, both as Euclidean norms. No unit enters it, and the solution is at least that far from
// right.
#pragma once

#include "runtime/krylov/balance.h"

typedef struct {
  Vec load, solution, residual;
} Attempt;

// Sets one for each equation. A field that should be zero is nothing but error, so an equation gets
// 0 unless the load reaches it, through terms that each pass the share `negligible` of their own.
void find_backward_errors(Pool *pool, LinearSystem system, Attempt attempt, double negligible,
                          double *errors);
