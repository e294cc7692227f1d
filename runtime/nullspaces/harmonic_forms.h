// The closed forms that vanish on a mass support: gradients, and a few forms that are not
// gradients. The few are the fields of floating conductors, and the loops round holes. They follow
// from the mesh's topology, so they are exact whatever the materials are, and exactly zero on the
// support.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// Collective. Adds both kinds to the null space, for a field and for its imaginary part.
void add_closed_forms(Pool *pool, Nullspace *nullspace, const Discretisation *discretisation,
                      int field, MassSupport mass_support);
