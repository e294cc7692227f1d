// The vertices, edges and facets that get layers. Those that were asked for are completed with the
// places where they meet, round which layers must be wrapped first.
#pragma once

#include "runtime/mesh/base.h"

// A *feature* is an entity that has layers. By the features' dimension, and then by entity of the
// topology: the most layers of any such feature that the entity is, or is a part of.
typedef struct {
  const BaseMesh *mesh;
  int *layers[MAX_DIM];
} Features;

// `asked` is by entity of the topology. Facets are left out unless `with_facets`.
Features features_create(Pool *pool, const BaseMesh *mesh, const int *asked, bool with_facets);

// Whether an entity of a cell has layers, and lies in no larger such entity of the cell. `layers`
// is by the cell's entities.
bool is_largest_marked(int dim, const int *layers, int entity);
