// Singular problems: finds the operator's kernel, and solves orthogonally to it in L2.
//
// Where a field of k-forms has no mass term, the kernel holds the derivatives of potentials, which
// are too many to list and are projected away, and a few harmonic forms, which are computed.
#pragma once

#include "runtime/solvers/krylov.h"

typedef struct Nullspace Nullspace;

// NULL when the operator has no kernel.
Nullspace *nullspace_find(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          const Preconditioner *preconditioner);

// Removes the load's part along the kernel. Fails if that is more than discretisation explains, and
// otherwise returns a warning, or NULL.
const char *nullspace_fit_load(Pool *pool, Nullspace *nullspace, const Form *form, Vec load);

void nullspace_remove(Nullspace *nullspace, Vec x);
