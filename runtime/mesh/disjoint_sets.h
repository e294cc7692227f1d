// Sets of the numbers from 0 that can be united. Each is known by one member, its root.
#pragma once

#include "compiler/support/pool.h"

#include <stdbool.h>

typedef struct {
  int *parent;
  int *size; // by root
} DisjointSets;

static inline DisjointSets disjoint_sets_create(Pool *pool, int count) {
  const DisjointSets sets = {NEW_ARRAY(pool, int, count), NEW_ARRAY(pool, int, count)};
  for (int i = 0; i < count; i++) {
    sets.parent[i] = i;
    sets.size[i] = 1;
  }
  return sets;
}

static inline int set_root(DisjointSets sets, int member) {
  while (sets.parent[member] != member)
    member = sets.parent[member] = sets.parent[sets.parent[member]];
  return member;
}

// Returns whether the two were in different sets.
static inline bool unite_sets(DisjointSets sets, int member, int other) {
  const int a = set_root(sets, member), b = set_root(sets, other);
  if (a == b) return false;
  const int larger = sets.size[a] < sets.size[b] ? b : a, smaller = a + b - larger;
  sets.parent[smaller] = larger;
  sets.size[larger] += sets.size[smaller];
  return true;
}
