// runtime/operators evaluates a form on a mesh: by its kernels, which integrate over batches of
// cells, and by an interpreter, which samples expressions at points. A Discretisation holds all
// that both need.
#pragma once

#include "runtime/kernels/module.h"
#include "runtime/operators/points.h"
#include "runtime/operators/sampler.h"
#include "runtime/spaces/space.h"

typedef struct {
  const Model *model;
  const Program *program;
  const Module *module;
  const Mesh *mesh;
  Constants *constants;          // with the known functions that are bound
  const struct SolverPlan *plan; // for the layers above; see runtime/strategy/plan.h
} Discretisation;

// The same, on the mesh of a space, which may be a cover.
static inline const Discretisation *discretisation_on(Pool *pool, const Discretisation *whole,
                                                      const Space *space) {
  if (space->mesh == whole->mesh) return whole;
  Discretisation *own = pool_copy(pool, whole, 1, sizeof *whole);
  own->mesh = space->mesh;
  return own;
}

static inline Sampler *sampler_create(Pool *pool, const Discretisation *discretisation,
                                      const Expr *roots, int root_count,
                                      const double *const *points, const int *counts) {
  return sampler_on_mesh(pool, discretisation->constants, discretisation->mesh, roots, root_count,
                         points, counts);
}
