// An exact solve of the true operator on the plan's factored cells and their neighbours, with zero
// values on the rest of the mesh.
#pragma once

#include "runtime/operators/form_sum.h"
#include "runtime/preconditioners/solver_view.h"

// NULL if the plan has no such cells, or if the operator has no factor on them.
Mat local_factor_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                        FormSum sum, SolverView *view);
