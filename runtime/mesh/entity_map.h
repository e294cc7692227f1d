// Numbers edges, facets or cells 0, 1, 2, ... by their vertices, in order of first appearance.
//
// An entity is filed under its highest vertex. Vertices are numbered as cells bring them, so that
// vertex is most often a recent one, and the search stays in the cache where a hash table's would
// not.
#pragma once

#include "compiler/support/pool.h"

typedef struct EntityMap EntityMap;

// A key is `vertex_count` numbers, whose order matters.
EntityMap *entity_map_create(Pool *pool, int vertex_count);
int entity_map_count(const EntityMap *map);

// The entity's number, or -1.
int entity_map_find(const EntityMap *map, const int *vertices);

// The entity's number; a new one gets the next. No vertex may be negative.
int entity_map_intern(EntityMap *map, const int *vertices);
