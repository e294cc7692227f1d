// A map from the interface of one space to another space that is the same on every cell, such as
// the exterior derivative. An entity's DOFs depend on those of its closure alone, so the map is
// applied an entity a lane, and no matrix is stored.
#pragma once

#include "runtime/spaces/kronecker.h"
#include "runtime/spaces/space.h"

typedef struct EntityMap EntityMap;

// `rows` has one for each position of `to` in the span. If `is_reached` is not NULL, it marks the
// entities and cells on which the map's image may be nonzero.
EntityMap *entity_map_create(Pool *pool, const Space *from, const Space *to, Span span,
                             const SparseRow *rows, const bool *is_reached);

// to += T from, and from = T^T to. `from` is a level array; see halo.h.
void entity_map_add(const EntityMap *map, double *from, double *to);
void entity_map_transposed(const EntityMap *map, const double *to, double *from);

// The flops of one application.
double entity_map_flops(const EntityMap *map);

// Where the interface DOF at a position of a cell is in a local array, given cell_interface().
static inline Signed interface_dof(const Space *space, const Signed *interface, Signed position) {
  return signed_times(interface[space->slot[signed_index(position)] * space->simd->lanes],
                      position);
}
