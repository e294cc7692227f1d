// Dirichlet values on periodic sides, where a side and its image share their DOFs.
#pragma once

#include "runtime/operators/constants.h"
#include "runtime/spaces/constraints.h"

// Fails if a part is given one value on a periodic side and another on its image. Returns a warning
// if one condition on the walls beside those sides jumps from one to the other, and otherwise NULL.
// `constraints` and `groups` go by part. The image's value is compared with the side's, twisted.
const char *check_joined_values(Pool *pool, const Constants *constants,
                                const Constraints *constraints, const unsigned *groups);
