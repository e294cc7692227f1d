// Sides that lie in a plane x, y or z = constant, but for the rounding of their nodes.
#pragma once

#include "runtime/mesh/base.h"

// Gives all corners on such a side, exterior or named, one value of that coordinate.
void level_flat_sides(Pool *pool, BaseMesh *mesh);
