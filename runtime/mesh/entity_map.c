#include "runtime/mesh/entity_map.h"

#include <stdbool.h>
#include <string.h>

struct EntityMap {
  Pool *pool;
  int width, count, vertex_count;
  int *newest;  // by vertex: the last entity filed under it, or -1
  int *records; // by entity: the one filed before it, and its `width` vertices
};

EntityMap *entity_map_create(Pool *pool, int vertex_count) {
  return pool_copy(pool, &(EntityMap){.pool = pool, .width = vertex_count}, 1, sizeof(EntityMap));
}

int entity_map_count(const EntityMap *map) { return map->count; }

static int *record_of(const EntityMap *map, int entity) {
  return map->records + (long)entity * (map->width + 1);
}

static int highest_vertex(const EntityMap *map, const int *vertices) {
  int highest = 0;
  for (int i = 0; i < map->width; i++) highest = vertices[i] > highest ? vertices[i] : highest;
  return highest;
}

int entity_map_find(const EntityMap *map, const int *vertices) {
  const int highest = highest_vertex(map, vertices);
  int entity = highest < map->vertex_count ? map->newest[highest] : -1;
  while (entity >= 0) {
    const int *record = record_of(map, entity);
    bool is_same = true;
    for (int i = 0; i < map->width; i++) is_same &= record[i + 1] == vertices[i];
    if (is_same) break;
    entity = record[0];
  }
  return entity;
}

int entity_map_intern(EntityMap *map, const int *vertices) {
  const int known = entity_map_find(map, vertices), highest = highest_vertex(map, vertices);
  if (known >= 0) return known;
  while (map->vertex_count <= highest) *APPEND(map->pool, map->newest, map->vertex_count) = -1;
  const size_t key_size = (size_t)map->width * sizeof(int);
  map->records = pool_grow(map->pool, map->records, (size_t)map->count, sizeof(int) + key_size);
  int *record = record_of(map, map->count);
  record[0] = map->newest[highest];
  memcpy(record + 1, vertices, key_size);
  return map->newest[highest] = map->count++;
}
