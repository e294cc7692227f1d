// Mends a preconditioner P on the few functions that it cannot see. On the null modes H it is
// definite only by a tiny shift, so it would magnify rounding. On the soft modes w that shift, or
// rounding, outweighs the operator A, so it would hide their error.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// The system with Q (P^-1 + sum of w w^T / w^T A w) Q^T for P^-1. Q is I - H H^T M if the operator
// is self-adjoint, and else I.
LinearSystem deflate_system(Pool *pool, LinearSystem system, const Nullspace *nullspace);
