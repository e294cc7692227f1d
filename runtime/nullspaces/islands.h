// Floating islands of a scalar field: pieces that are far stiffer than all round them, as a copper
// plate is in an insulator. Only the weak surroundings hold an island's constant, so it is a soft
// mode.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// False if the survey shows that the field's stiffness has too little contrast for islands.
bool may_have_islands(const Discretisation *discretisation, int field);

// Collective. Adds, for each island, the function of degree 1 that is 1 on it and 0 at other
// vertices.
void add_islands(Pool *pool, Nullspace *nullspace, const Discretisation *discretisation, int field);
