// Makes each block of the preconditioner definite: by a floor under its mass, or by a shift.
#pragma once

#include "runtime/operators/properties.h"

// Both are collective, and set their weights among the constants.
MassLevels set_mass_levels(Pool *pool, Constants *constants, Team *team, const Traits *traits,
                           int field, bool is_held);
void set_eigen_shift(Pool *pool, Constants *constants, Team *team, Traits *traits);
