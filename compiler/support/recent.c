#include "compiler/support/recent.h"

#include <string.h>

typedef struct {
  Digest key;
  Pool *claim, *shared;
  void *value;
  double bytes;
} Item;

struct Recent {
  Pool *pool;
  Item *items; // newest first
  int count, capacity;
  double budget;
};

Recent *recent_create(Pool *pool, int capacity, double budget) {
  Recent *recent = NEW(pool, Recent);
  *recent = (Recent){pool, NEW_ARRAY(pool, Item, capacity), 0, capacity, budget};
  return recent;
}

static void put_first(Recent *recent, Item item, int from) {
  memmove(recent->items + 1, recent->items, (size_t)from * sizeof item);
  recent->items[0] = item;
}

void *recent_find(Recent *recent, Digest key, Pool *holder) {
  for (int i = 0; i < recent->count; i++) {
    const Item item = recent->items[i];
    if (item.key.state != key.state) continue;
    put_first(recent, item, i);
    pool_share(holder, item.shared);
    return item.value;
  }
  return NULL;
}

void recent_make_room(Recent *recent, double bytes) {
  int kept = 0;
  while (kept < recent->count && kept + 1 < recent->capacity &&
         (bytes += recent->items[kept].bytes) <= recent->budget)
    kept++;
  while (recent->count > kept) pool_destroy(recent->items[--recent->count].claim);
}

static void forget(Recent *recent, Digest key) {
  int kept = 0;
  for (int i = 0; i < recent->count; i++) {
    if (recent->items[i].key.state == key.state) pool_destroy(recent->items[i].claim);
    else recent->items[kept++] = recent->items[i];
  }
  recent->count = kept;
}

void recent_add(Recent *recent, Digest key, Pool *shared, void *value, double bytes) {
  Pool *claim = pool_create(recent->pool);
  pool_share(claim, shared);
  forget(recent, key);
  recent_make_room(recent, bytes);
  put_first(recent, (Item){key, claim, shared, value, bytes}, recent->count++);
}
