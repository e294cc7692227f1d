// Why a Krylov solve stopped short, and what the user can do about it.
#pragma once

#include "runtime/krylov/accuracy.h"
#include "runtime/operators/discretisation.h"

// A preconditioner that does not take its weights from the form can be blind to a whole equation.
// This says what to do about such a one, and is NULL for any other.
const char *suspect_preconditioner(const Model *model);

const char *explain_failure(Pool *pool, const Discretisation *discretisation,
                            KSPConvergedReason reason, const Accuracy *accuracy, double rtol);
