// Dirichlet values, by interpolation that commutes with the derivative.
#pragma once

#include "runtime/operators/integral.h"

// Sets the constrained part of each field's local array.
void impose_dirichlet_values(Pool *pool, const Discretisation *discretisation, State *state);
