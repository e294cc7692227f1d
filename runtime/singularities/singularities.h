// This folder finds where a form's solution is singular, from the mesh and the form alone.
//
// At a distance r from a ridge, which is an edge in 3D and a vertex in 2D, a potential goes as r^s.
// The *exponent* s follows from the angle between the walls, the conditions on them and the
// materials between them. Under 1 the gradient is unbounded, and the ridge is *strong*. Otherwise
// it is *weak*, or the solution is smooth there and the exponent is infinite.
#pragma once

#include "compiler/model/model.h"
#include "runtime/mesh/base.h"

typedef enum {
  CAUSE_REENTRANT,
  CAUSE_RIM,
  CAUSE_CONDITION,
  CAUSE_DATA,
  CAUSE_MATERIALS,
  CAUSE_CONVEX,
  CAUSE_SOURCE,
  CAUSE_COUNT
} Cause;

typedef struct {
  double exponent;
  Cause cause;
} Singularity;

typedef struct Singularities {
  const BaseMesh *mesh;
  Singularity *by_ridge; // in the order of the topology
  // By entity of the topology: a facet that has collapsed onto the axis of a sector, and stands for
  // the sector's corner. NULL if there is none.
  bool *is_axis;
  int ridge_count, strong_count, weak_count;
  double least_exponent; // infinite on a smooth problem
  bool has_faceted_wall; // straight facets seem to stand for a curved wall
  bool has_vector_in_h1; // such a field has no mirror image in a clamped or a free wall
  // By cell of the graded mesh: whether it has a vertex on a ridge that is strong or has layers.
  const bool *touches;
} Singularities;

// None so far.
Singularities *singularities_create(Pool *pool, const BaseMesh *mesh);

// Adds those of one form. Fails if the form does not fit the mesh.
void singularities_add(Pool *pool, Singularities *found, const Model *model);
