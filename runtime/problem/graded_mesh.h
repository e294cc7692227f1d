// The mesh that "mesh.grade" makes for a form, taken from the cache when it has been made before.
#pragma once

#include "runtime/problem/meshes.h"
#include "runtime/singularities/singularities.h"

// Both start from the mesh that `base` was before any grading, and live as long as `holder`.

// Collective. It grades for the forms whose fields this one is given too, as they share its mesh.
const SharedBase *base_graded(Context *context, Pool *holder, const SharedBase *base,
                              const Model *model);

// Returns `graded` if it was made from the same mesh, and otherwise that mesh.
const SharedBase *base_graded_like(Pool *holder, const SharedBase *base, const SharedBase *graded);
