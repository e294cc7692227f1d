// Why a linear solve stopped short. Each message names only what has been measured.
#pragma once

#include "runtime/krylov/accuracy.h"

// A preconditioner that does not take its weights from the form can be blind to a whole equation.
// This says what to do about such a one, and is NULL for any other.
const char *suspect_preconditioner(const Model *model);

// `iterations_to_go` is predicted from the last iterations, and infinite if they gained nothing.
const char *explain_iteration(Pool *pool, const Discretisation *discretisation,
                              KSPConvergedReason reason, const Accuracy *accuracy,
                              double iterations_to_go);

// `misfit` is the share of the load that no solution can meet, or 0 if that does not matter.
const char *explain_refinement(Pool *pool, const Discretisation *discretisation,
                               const Accuracy *accuracy, bool is_at_limit, double misfit);
