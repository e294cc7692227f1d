// runtime/operators runs a form's kernels over a mesh. A Discretisation holds all that they need.
#pragma once

#include "runtime/kernels/module.h"
#include "runtime/operators/blame.h"
#include "runtime/spaces/space.h"

typedef struct {
  const Model *model;
  const Program *program;
  const Module *module;
  const Mesh *mesh;
  Constants *constants;          // with the known functions that are bound
  const struct SolverPlan *plan; // for the layers above; see runtime/strategy/plan.h
} Discretisation;
