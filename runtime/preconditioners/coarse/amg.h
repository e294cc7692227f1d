// One cycle of hypre's BoomerAMG, AMS or ADS on a problem of degree 1.
#pragma once

#include "runtime/spaces/space.h"
#include "runtime/strategy/coarse_choice.h"

// Returns the method's name, or NULL if hypre is missing or some rank has no rows for it.
const char *configure_amg(Pool *pool, PC pc, const Space *space);
