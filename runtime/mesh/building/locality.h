// An order of the cells in which neighbours are close, and so are their DOFs in memory.
#pragma once

#include "runtime/mesh/base.h"

// Returns the cells in that order. It is the given one unless that is much worse, as a mesher's
// order of tetrahedra is.
int *order_for_locality(Pool *pool, const BaseMesh *mesh);
