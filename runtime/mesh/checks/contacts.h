// Cells that touch without being joined.
#pragma once

#include "runtime/mesh/base.h"

// A warning with the place of a hanging node, or else of two nodes in one place, or else NULL.
const char *find_loose_contact(Pool *pool, const BaseMesh *mesh);
