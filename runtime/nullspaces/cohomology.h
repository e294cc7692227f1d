// How many harmonic forms a domain can have.
#pragma once

#include "runtime/spaces/constraints.h"

// An upper bound, almost always attained, on the dimension of the closed k-forms that vanish on the
// constrained facets and are not exact: floating constants, loops, cavities and enclosed volumes.
int harmonic_form_bound(Pool *pool, const BaseMesh *base, const Constraints *constraints, int k);
