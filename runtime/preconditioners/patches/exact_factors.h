// Exact Cholesky factors of patches by CHOLMOD, with the ordering analysed once for their shape.
#pragma once

#include "runtime/simd/shapes.h"

typedef struct ExactFactors ExactFactors;

ExactFactors *exact_factors_create(Pool *pool, const Pattern *pattern, int patch_count);

// The matrix's numbers stand `stride` apart. Returns false if it is not positive definite even with
// its diagonal scaled by 1 + shift.
bool exact_factor(ExactFactors *factors, int patch, const double *matrix, int stride, double shift);

// y = A^-1 y, on numbers that stand `stride` apart.
void exact_solve(ExactFactors *factors, int patch, double *y, int stride);

// Of one patch.
double exact_nonzeros(const ExactFactors *factors);
double exact_factor_flops(const ExactFactors *factors);

// The DOFs in an order of elimination that makes little fill. It needs no CHOLMOD.
const int *fill_reducing_order(Pool *pool, const Pattern *pattern);
