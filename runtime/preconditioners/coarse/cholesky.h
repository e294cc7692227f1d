// Sparse Cholesky by the best package that PETSc has: CHOLMOD on one rank and MUMPS on more, or
// else PETSc's own code, with a copy of the factor on each rank.
#pragma once

#include "runtime/parallel/petsc_calls.h"

void configure_cholesky(PC pc, const Team *team);

// Factors, and returns the nonzeros over all ranks; or 0 if `pc` is of another type. Fails if the
// matrix is not positive definite.
double factor_cholesky(PC pc);
