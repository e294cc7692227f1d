// Builds a mesh once on each machine, and lets all the ranks there read the one copy.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/parallel/team.h"

// It runs on some ranks only, so it may not communicate. What it returns may borrow from another
// mesh, but may not be the surface of one.
typedef const BaseMesh *(*MeshRecipe)(Pool *pool, void *context);

// Collective. A failure of the recipe reaches all ranks.
const BaseMesh *build_once_a_machine(Pool *pool, Team *team, MeshRecipe recipe, void *context);
