// A pool owns memory, other resources and child pools, and releases them together, newest first.
#pragma once

#include <stddef.h>

typedef struct Pool Pool;

// `parent` may be NULL.
Pool *pool_create(Pool *parent);
void pool_destroy(Pool *pool);

// A shared pool lives until the last of its holders is destroyed.
Pool *pool_create_shared(Pool *holder);
void pool_share(Pool *holder, Pool *shared);

// Zeroed and aligned to a cache line. Fails rather than return NULL.
void *pool_allocate(Pool *pool, size_t count, size_t size);
void *pool_copy(Pool *pool, const void *items, size_t count, size_t size);

// Calls release(resource) when the pool is destroyed.
void pool_defer(Pool *pool, void (*release)(void *), void *resource);

// Returns `items`, moved if need be, with room for one more than `count`.
void *pool_grow(Pool *pool, void *items, size_t count, size_t size);

#define NEW(pool, Type) ((Type *)pool_allocate(pool, 1, sizeof(Type)))
#define NEW_ARRAY(pool, Type, count) ((Type *)pool_allocate(pool, (size_t)(count), sizeof(Type)))

// Extends an array that began as NULL, and yields the address of its new, zeroed, last item.
#define APPEND(pool, items, count)                                                                 \
  ((items) = pool_grow(pool, items, (size_t)(count), sizeof(__typeof__(*(items)))),                \
   &(items)[(count)++])

#define LENGTH(array) ((int)(sizeof(array) / sizeof(__typeof__(*(array)))))
