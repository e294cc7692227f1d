// Joins the pairs of surfaces that a form's "mesh.periodic" names, by the motion that it finds.
#pragma once

#include "runtime/mesh/base.h"

// The new mesh shares arrays with `base`, and keeps the joins that `base` has. Fails unless each
// surface is on the boundary, and is a translated or rotated copy of its partner, node for node.
const BaseMesh *mesh_with_joins(Pool *pool, const BaseMesh *base, const MeshSpec *spec);
