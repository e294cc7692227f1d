#include "compiler/support/keymap.h"

#include "compiler/support/digest.h"

#include <string.h>

struct KeyMap {
  Pool *pool;
  size_t key_size, slot_count;
  int count;
  char *keys;
  int *slots; // a key's number plus one; zero is free
};

KeyMap *keymap_create(Pool *pool, size_t key_size) {
  KeyMap *map = NEW(pool, KeyMap);
  *map = (KeyMap){.pool = pool, .key_size = key_size, .slot_count = 64};
  map->slots = NEW_ARRAY(pool, int, map->slot_count);
  return map;
}

int keymap_count(const KeyMap *map) { return map->count; }

static char *key_at(const KeyMap *map, int number) {
  return map->keys + (size_t)number * map->key_size;
}

static int *probe(const KeyMap *map, const void *key) {
  uint64_t hash = 0;
  for (size_t at = 0; at < map->key_size; at += sizeof(uint32_t)) {
    uint32_t word;
    memcpy(&word, (const char *)key + at, sizeof word);
    hash = (hash + word) * 0x9e3779b97f4a7c15U;
  }
  for (hash = hash_mix(hash, 0);; hash++) {
    int *slot = &map->slots[hash & (map->slot_count - 1)];
    if (!*slot || memcmp(key_at(map, *slot - 1), key, map->key_size) == 0) return slot;
  }
}

int keymap_find(const KeyMap *map, const void *key) { return *probe(map, key) - 1; }

int keymap_intern(KeyMap *map, const void *key) {
  int *slot = probe(map, key);
  if (*slot) return *slot - 1;
  map->keys = pool_grow(map->pool, map->keys, (size_t)map->count, map->key_size);
  memcpy(key_at(map, map->count), key, map->key_size);
  *slot = ++map->count;
  if (2 * (size_t)map->count > map->slot_count) {
    map->slot_count *= 4;
    map->slots = NEW_ARRAY(map->pool, int, map->slot_count);
    for (int i = 0; i < map->count; i++) *probe(map, key_at(map, i)) = i + 1;
  }
  return map->count - 1;
}
