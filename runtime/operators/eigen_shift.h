// Checks an eigenproblem's two forms, and chooses the shift that makes its blocks definite.
#pragma once

#include "runtime/operators/properties.h"

// Collective. Sets its weights among the constants.
void set_eigen_shift(Pool *pool, Constants *constants, Team *team, FormProperties *properties);
