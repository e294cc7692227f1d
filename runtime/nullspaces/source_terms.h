// What the linear form's own terms tell of a source: how it acts on a test function whose
// derivative is zero, and how much of it is the error of quadrature.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// The source without the linear form's terms in the derivatives of the test functions. On a
// gradient or a constant those terms vanish, but they would leave their rounding and hide a small
// source.
Vec source_values(Pool *pool, LinearSystem system, Vec source);

// The linear form by a finer rule, less the form by the operator's rule. NULL if the kernels have
// no finer rule.
Vec source_quadrature_error(Pool *pool, LinearSystem system);

// A form's action on the Dirichlet values alone.
Vec act_on_boundary(Pool *pool, Action *action, const Layout *layout, const State *boundary);
