// Makes each block of the preconditioner definite, by a floor under its mass.
#pragma once

#include "runtime/operators/properties.h"

// Collective. Sets its weights among the constants.
MassLevels set_mass_levels(Pool *pool, Constants *constants, Team *team,
                           const FormProperties *properties, int field, bool is_held);
