// Sets of the reference cube's entities.
#pragma once

#include "compiler/element/cube.h"

#include <stdint.h>

// Bit e stands for entity e.
typedef uint32_t EntitySet;

static inline bool has_entity(EntitySet set, int entity) { return set >> entity & 1; }
static inline int first_entity(EntitySet set) { return __builtin_ctz(set); }
static inline int count_entities(EntitySet set) { return __builtin_popcount(set); }

static inline EntitySet entities_of_dimension(int dim, int entity_dim) {
  EntitySet set = 0;
  for (int e = 0; e < integer_power(3, dim); e++)
    set |= (EntitySet)(count_axes(entity_axes(e)) == entity_dim) << e;
  return set;
}

// Those that hold `centre`, but for the cube's interior.
static inline EntitySet entities_around(int dim, int centre) {
  EntitySet set = 0;
  for (int e = 0; e < integer_power(3, dim) - 1; e++)
    set |= (EntitySet)entity_contains(e, centre) << e;
  return set;
}
