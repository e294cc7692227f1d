// A singular operator that is not symmetric, made regular: A + M N, where N x is a multiple of x's
// part in the null space. A solution of (A + M N) x = b solves A x = b - M N x, so N x is the
// load's misfit, and is zero if the load fits. This needs no null space of the transpose.
#pragma once

#include "runtime/nullspaces/nullspace.h"

typedef struct Augmented Augmented;

Augmented *augmented_create(Pool *pool, LinearSystem system, const Nullspace *nullspace);
Mat augmented_matrix(const Augmented *augmented);

// The two terms of N x.
void augmented_gradient_part(const Augmented *augmented, Vec x, Vec part);
void augmented_mode_part(const Augmented *augmented, Vec x, Vec part);
