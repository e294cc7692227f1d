// Everything that running a form's kernels on a mesh needs.
#pragma once

#include "runtime/kernels/module.h"
#include "runtime/operators/survey.h"
#include "runtime/spaces/space.h"

typedef struct {
  const Model *model;
  const Program *program;
  const Module *module;
  const Mesh *mesh;
  Constants *constants; // with the known functions that are bound
  FormProperties properties;
} Discretisation;
