// Finds a form's properties, judging at every quadrature point of its operator.
#pragma once

#include "runtime/operators/blame.h"
#include "runtime/operators/properties.h"

// Collective. Sets the weights among the constants. Fails where a coefficient that is needed has no
// value, or a field has no coefficient at all. `is_held` says which fields have Dirichlet
// conditions. It may be repeated, for new known functions or another time.
FormProperties survey_model(Pool *pool, Constants *constants, Team *team, const bool *is_held);

// Whether the operator or its preconditioner reads known functions, and none are bound. A survey
// then checks the input, and judges symmetry from the expressions, but cannot serve a solve.
bool survey_awaits_knowns(const Constants *constants);
