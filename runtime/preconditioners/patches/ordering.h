// Orders in which a complete Cholesky factorisation of a patch makes little fill. They move whole
// groups of DOFs, which keeps the factor's blocks dense.
#pragma once

#include "runtime/preconditioners/patches/numbering.h"

// The groups in their order of elimination.
const int *order_groups(Pool *pool, const Pattern *pattern, DofGroups groups, bool is_one_star);
