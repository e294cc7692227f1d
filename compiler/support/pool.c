#include "compiler/support/pool.h"

#include "compiler/support/failure.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20, FIRST_CAPACITY = 8 };

typedef struct Holding {
  struct Holding *older, *newer;
  void (*release)(void *);
  void *resource;
} Holding;

struct Pool {
  Holding in_parent; // a ring of its own when there is no parent
  Holding holdings;  // the head of a ring
  int sharers;       // holders past the first
};

typedef struct {
  void *start;
  size_t bytes;
} Mapping;

static _Noreturn void fail_allocation(double bytes) {
  fail_environment("out of memory: could not allocate %.3g MB", bytes / 1e6);
}

static void link_newest(Holding *ring, Holding *holding) {
  holding->older = ring->older;
  holding->newer = ring;
  ring->older->newer = holding;
  ring->older = holding;
}

static void unlink_holding(Holding *holding) {
  holding->older->newer = holding->newer;
  holding->newer->older = holding->older;
}

// A holding with `bytes` of zeroed memory behind it.
static Holding *hold(Pool *pool, size_t bytes) {
  Holding *holding = calloc(1, sizeof(Holding) + bytes);
  if (!holding) fail_allocation((double)bytes);
  link_newest(&pool->holdings, holding);
  return holding;
}

Pool *pool_create(Pool *parent) {
  Pool *pool = calloc(1, sizeof(Pool));
  if (!pool) fail_allocation(sizeof(Pool));
  pool->holdings.older = pool->holdings.newer = &pool->holdings;
  pool->in_parent = (Holding){&pool->in_parent, &pool->in_parent, NULL, pool};
  if (parent) link_newest(&parent->holdings, &pool->in_parent);
  return pool;
}

void pool_destroy(Pool *pool) {
  if (!pool || pool->sharers-- > 0) return;
  for (Holding *holding = pool->holdings.older, *next; holding != &pool->holdings; holding = next) {
    if (holding->release) holding->release(holding->resource);
    next = holding->older;
    if (holding->resource == holding) {
      pool_destroy((Pool *)holding);
    } else {
      unlink_holding(holding);
      free(holding);
    }
  }
  unlink_holding(&pool->in_parent);
  free(pool);
}

void pool_defer(Pool *pool, void (*release)(void *), void *resource) {
  Holding *holding = hold(pool, 0);
  holding->release = release;
  holding->resource = resource;
}

static void release_share(void *shared) { pool_destroy(shared); }

void pool_share(Pool *holder, Pool *shared) {
  pool_defer(holder, release_share, shared);
  shared->sharers++;
}

Pool *pool_create_shared(Pool *holder) {
  Holding *holding = hold(holder, 0);
  holding->resource = pool_create(NULL);
  holding->release = release_share;
  return holding->resource;
}

static void *align_up(void *address, size_t alignment) {
  return (char *)address + (-(uintptr_t)address & (alignment - 1));
}

static void unmap(void *resource) {
  const Mapping *mapping = resource;
  munmap(mapping->start, mapping->bytes);
}

// Huge pages make the first touch of a large array several times cheaper, so much so that one pays
// for a last piece that fills only a quarter of it.
static void *map_huge(Pool *pool, size_t bytes) {
  if (bytes % HUGE_PAGE > HUGE_PAGE / 4) bytes += HUGE_PAGE - bytes % HUGE_PAGE;
  Holding *holding = hold(pool, sizeof(Mapping));
  Mapping *mapping = (Mapping *)(holding + 1);
  mapping->bytes = bytes + HUGE_PAGE;
  mapping->start =
      mmap(NULL, mapping->bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping->start == MAP_FAILED) fail_allocation((double)bytes);
  holding->release = unmap;
  holding->resource = mapping;
  void *memory = align_up(mapping->start, HUGE_PAGE);
  madvise(memory, bytes, MADV_HUGEPAGE);
  return memory;
}

void *pool_allocate(Pool *pool, size_t count, size_t size) {
  if (size && count > SIZE_MAX / 2 / size) fail_allocation((double)count * (double)size);
  const size_t bytes = count * size;
  if (bytes >= HUGE_PAGE) return map_huge(pool, bytes);
  return align_up(hold(pool, bytes + CACHE_LINE) + 1, CACHE_LINE);
}

void *pool_copy(Pool *pool, const void *items, size_t count, size_t size) {
  void *copy = pool_allocate(pool, count, size);
  return count ? memcpy(copy, items, count * size) : copy;
}

// The capacity is the count rounded up to a power of two, so it need not be stored.
void *pool_grow(Pool *pool, void *items, size_t count, size_t size) {
  if (count == 0) return pool_allocate(pool, FIRST_CAPACITY, size);
  if (count < FIRST_CAPACITY || (count & (count - 1))) return items;
  return memcpy(pool_allocate(pool, 2 * count, size), items, count * size);
}
