// Dirichlet conditions at points and along curves. A *pin* is a vertex or an edge of the base mesh
// that such a condition holds.
#pragma once

#include "runtime/mesh/mesh.h"

typedef struct Pins {
  int *by_entity; // of the base mesh's topology, up to its edges: a condition, or FREE
  int entity_count;
  unsigned
      *by_cell; // the set of a base cell's entities that are pins, and not periodic images of them
} Pins;

// NULL if the field has none. Fails where the field's space has no value to hold, and where the
// field does not live. `is_inside` is as in Constraints.
const Pins *pins_of_field(Pool *pool, const BaseMesh *base, const Form *form, int field,
                          const bool *is_inside);

// The condition of the pin that an entity of a refined cell lies on, or FREE.
int pin_condition(const Pins *pins, const Mesh *mesh, int cell, int entity);

// Whether the entity lies at the place that its condition names, and so takes the value there.
bool pin_is_named(const Pins *pins, const Mesh *mesh, int cell, int entity);
