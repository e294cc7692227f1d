// Why a Krylov solve stopped short, and what the user can do about it.
#pragma once

#include "runtime/operators/discretisation.h"
#include "runtime/solvers/accuracy.h"

const char *explain_failure(Pool *pool, const Discretisation *discretisation,
                            KSPConvergedReason reason, const Accuracy *accuracy, double rtol);
