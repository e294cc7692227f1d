// A form's mesh, taken from the caches when it has been made before.
#pragma once

#include "runtime/mesh/mesh.h"
#include "runtime/problem/context.h"

// A base mesh in a shared pool, with the digest of what it was made from.
typedef struct SharedBase {
  Pool *pool;
  const BaseMesh *mesh;
  Digest key;
  // These three are NULL without the key "mesh.grade"; see graded_mesh.h.
  const struct SharedBase *ungraded;
  const struct Singularities *singularities;
  const struct LayerPlan *layer_plan;
} SharedBase;

static inline const SharedBase *base_before_grading(const SharedBase *base) {
  return base->ungraded ? base->ungraded : base;
}

// Keeps a mesh in the context's cache. `pool` is a shared one that holds the mesh.
const SharedBase *remember_base(Context *context, Pool *pool, const BaseMesh *mesh, Digest key);

// All live at least as long as `holder`.
const SharedBase *base_from_file(Context *context, Pool *holder, const MeshSpec *spec);
const SharedBase *base_from_box(Context *context, Pool *holder, Model *model);
const SharedBase *base_scaled(Context *context, Pool *holder, const SharedBase *base, double scale);
// The mesh with the spec's `scale` and `joins` applied.
const SharedBase *base_adapted(Context *context, Pool *holder, const SharedBase *base,
                               const MeshSpec *spec);
// The 2D mesh of the surfaces that the spec names.
const SharedBase *base_of_surface(Context *context, Pool *holder, const SharedBase *whole,
                                  const MeshSpec *spec);
const Mesh *distributed_mesh(Context *context, Pool *holder, const SharedBase *base,
                             int refinements);
