// Sparse Cholesky by the best package that PETSc has: CHOLMOD on one rank and MUMPS on more, or
// else PETSc's own code, with a copy of the factor on each rank. On a few ranks, a large problem at
// degree 1 goes to supernodal.h instead.
#pragma once

#include "runtime/spaces/space.h"

void configure_cholesky(PC pc, const Team *team);

// Factors, and returns the nonzeros over all ranks; or 0 if `pc` is of another type. Fails if the
// matrix, which is on `space`, is not positive definite. The pool must outlive `pc`.
double factor_cholesky(Pool *pool, PC pc, const Space *space);
