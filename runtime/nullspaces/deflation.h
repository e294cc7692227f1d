// Keeps a preconditioner away from the modes H of a self-adjoint operator. A preconditioner P is
// definite only by a tiny shift there, so it would magnify the rounding along them at each step.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// The system with (I - H H^T M) P^-1 (I - M H H^T) for P^-1.
LinearSystem deflate_system(Pool *pool, LinearSystem system, const Nullspace *nullspace);
