// The span V of earlier solutions, and Galerkin's guess in it: V^T T (b - A V c) = 0, where T
// scales the equations. Each term of the operator is projected once, so a guess applies no
// operator.
#pragma once

#include "runtime/nullspaces/nullspace.h"
#include "runtime/reuse/operator_terms.h"

typedef struct Subspace Subspace;

// It holds at most `capacity` vectors. A complex solution takes two, itself and i times itself.
Subspace *subspace_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          int capacity);

// `shared` holds the matrix, which must not change afterwards.
void subspace_set_operator(Subspace *subspace, Pool *shared, Mat matrix);

// Returns whether there is a guess.
bool subspace_guess(Subspace *subspace, Vec load, Vec x);

// A full subspace starts afresh. Its vectors stay out of the null space, which may be NULL.
void subspace_add(Subspace *subspace, Vec solution, const Nullspace *nullspace);
bool subspace_is_full(const Subspace *subspace);
