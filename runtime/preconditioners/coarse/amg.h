// One cycle of hypre's BoomerAMG, AMS or ADS on a problem of degree 1.
#pragma once

#include "runtime/spaces/space.h"

// Returns the method's name.
const char *configure_amg(Pool *pool, PC pc, const Space *space);
