// A form's matrix at degree 1.
#pragma once

#include "runtime/operators/diagonals.h"

// Fails if a coefficient is not finite.
Mat assemble_coarse_matrix(Pool *pool, const Discretisation *discretisation, FormKind form_kind,
                           int field, const Space *space);
