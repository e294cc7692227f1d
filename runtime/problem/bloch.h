// Applies a form's key "bloch", and the rotation of its vectors, to the joined sides of a mesh.
#pragma once

#include "compiler/model/bloch.h"
#include "runtime/mesh/periods.h"
#include "runtime/spaces/constraints.h"
#include "runtime/strategy/choices.h"

// The factor exp(-i phase) of each link.
typedef struct {
  Periods periods;
  double *phases;
  bool is_complex; // some factor is neither 1 nor -1
} BlochFactors;

// Fails if the key does not suit the mesh's joins.
BlochFactors bloch_factors(Pool *pool, Model *model, const BaseMesh *base);

// Sets the `twists` of each part's constraints, and in `groups` the set of the parts that the
// joined sides mix it with. Fails if the parts of a group are not held alike.
void twist_fields(Model *model, const BaseMesh *base, Constraints *constraints, unsigned *groups,
                  Choices *choices);
