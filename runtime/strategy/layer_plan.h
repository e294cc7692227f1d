// How many layers "mesh.grade" gives to each edge, corner and surface, and why.
#pragma once

#include "runtime/singularities/singularities.h"
#include "runtime/strategy/choices.h"

typedef struct LayerPlan {
  int *layers; // by entity of the ungraded mesh's topology
  Choices choices;
} LayerPlan;

// Fails on a region that the mesh lacks.
LayerPlan *layer_plan_create(Pool *pool, const GradeSpec *spec, const Singularities *found);
