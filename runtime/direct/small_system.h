// The small dense systems of the unknowns in R. Their rows and columns have any units, so every
// figure here is free of their scaling. Each call is collective, and gives all ranks the first
// rank's result, as unlike processors may round differently.
#pragma once

#include "runtime/direct/dense.h"
#include "runtime/parallel/team.h"

// The inverse of a real matrix. Its entries are NaN if a pivot is zero.
Dense small_inverse(Pool *pool, const Team *team, Dense matrix);

// y = matrix x
void small_multiply(Dense matrix, const double *x, double *y);

// The spectral radius of |inverse| sizes. If each entry of a matrix errs by e times its size, the
// solution errs by about e times this. It is infinite if the inverse is not finite.
double small_amplification(Pool *pool, const Team *team, Dense inverse, Dense sizes);

// The left singular vectors whose singular values exceed `least`, as columns.
Dense small_range(Pool *pool, const Team *team, Dense matrix, double least);
