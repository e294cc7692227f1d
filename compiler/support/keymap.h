// A hash table that numbers its keys 0, 1, 2, ... in order of first appearance.
#pragma once

#include "compiler/support/pool.h"

typedef struct KeyMap KeyMap;

// Keys are `key_size` bytes, a multiple of 4, compared bit for bit.
KeyMap *keymap_create(Pool *pool, size_t key_size);
int keymap_count(const KeyMap *map);

// The key's number, or -1.
int keymap_find(const KeyMap *map, const void *key);

// The key's number; a new key gets the next one.
int keymap_intern(KeyMap *map, const void *key);
