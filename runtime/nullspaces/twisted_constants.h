// The constants that a scalar field keeps when periodic sides give it a factor.
#pragma once

#include "runtime/mesh/cover.h"

// The connected pieces of an undivided mesh that touch no held entity, and round whose every loop
// the factors multiply to 1. `conditions` goes by entity.
int count_twisted_constants(Pool *pool, const Mesh *mesh, const Twists *twists,
                            const int *conditions);
