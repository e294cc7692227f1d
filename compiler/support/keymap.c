#include "compiler/support/keymap.h"

#include "compiler/support/digest.h"

#include <string.h>

// With the hash at hand, neither a collision nor growth has to fetch the key from memory.
typedef struct {
  uint32_t hash;
  int place; // a key's number plus one; zero is free
} Slot;

struct KeyMap {
  Pool *pool;
  size_t key_size, slot_count;
  int count;
  char *keys;
  Slot *slots;
};

KeyMap *keymap_create(Pool *pool, size_t key_size) {
  KeyMap *map = NEW(pool, KeyMap);
  *map = (KeyMap){.pool = pool, .key_size = key_size, .slot_count = 64};
  map->slots = NEW_ARRAY(pool, Slot, map->slot_count);
  return map;
}

int keymap_count(const KeyMap *map) { return map->count; }

static char *key_at(const KeyMap *map, int number) {
  return map->keys + (size_t)number * map->key_size;
}

static uint32_t hash_of(const KeyMap *map, const void *key) {
  uint64_t hash = 0;
  for (size_t at = 0; at < map->key_size; at += sizeof(uint32_t)) {
    uint32_t word;
    memcpy(&word, (const char *)key + at, sizeof word);
    hash = (hash + word) * 0x9e3779b97f4a7c15U;
  }
  return (uint32_t)hash_mix(hash, 0);
}

// The key's slot, or the free one where it belongs. A NULL key matches none.
static Slot *probe(const KeyMap *map, uint32_t hash, const void *key) {
  for (size_t at = hash;; at++) {
    Slot *slot = &map->slots[at & (map->slot_count - 1)];
    if (!slot->place) return slot;
    if (key && slot->hash == hash && memcmp(key_at(map, slot->place - 1), key, map->key_size) == 0)
      return slot;
  }
}

static void grow(KeyMap *map) {
  const Slot *old = map->slots, *end = old + map->slot_count;
  map->slot_count *= 2;
  map->slots = NEW_ARRAY(map->pool, Slot, map->slot_count);
  for (; old < end; old++)
    if (old->place) *probe(map, old->hash, NULL) = *old;
}

int keymap_find(const KeyMap *map, const void *key) {
  return probe(map, hash_of(map, key), key)->place - 1;
}

int keymap_intern(KeyMap *map, const void *key) {
  const uint32_t hash = hash_of(map, key);
  Slot *slot = probe(map, hash, key);
  if (slot->place) return slot->place - 1;
  map->keys = pool_grow(map->pool, map->keys, (size_t)map->count, map->key_size);
  memcpy(key_at(map, map->count), key, map->key_size);
  *slot = (Slot){hash, ++map->count};
  if (4 * (size_t)map->count > 3 * map->slot_count) grow(map);
  return map->count - 1;
}
