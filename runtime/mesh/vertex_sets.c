// A set is listed under its highest vertex. Vertices are numbered as cells first use them, so that
// list is short and has mostly just been in use, where a hash table would miss the cache each time.
#include "runtime/mesh/vertex_sets.h"

#include "compiler/element/cube.h"

struct VertexSets {
  Pool *pool;
  int size, count, vertex_count;
  int *newest;  // by vertex: the first set of its list, plus 1
  int *records; // [set][size]: its other vertices in ascending order, then the next set plus 1
};

VertexSets *vertex_sets_create(Pool *pool, int size) {
  VertexSets *sets = NEW(pool, VertexSets);
  *sets = (VertexSets){.pool = pool, .size = size};
  return sets;
}

int vertex_sets_count(const VertexSets *sets) { return sets->count; }

static void sort_vertices(const int *vertices, int count, int *sorted) {
  for (int i = 0; i < count; i++) {
    int at = i;
    for (; at && sorted[at - 1] > vertices[i]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = vertices[i];
  }
}

static int find_sorted(const VertexSets *sets, const int *sorted) {
  const int last = sets->size - 1;
  if (sorted[0] < 0 || sorted[last] >= sets->vertex_count) return -1;
  for (int set = sets->newest[sorted[last]] - 1; set >= 0;) {
    const int *record = sets->records + (long)set * sets->size;
    int matched = 0;
    while (matched < last && record[matched] == sorted[matched]) matched++;
    if (matched == last) return set;
    set = record[last] - 1;
  }
  return -1;
}

int vertex_sets_find(const VertexSets *sets, const int *vertices) {
  int sorted[MAX_CORNERS] = {0};
  sort_vertices(vertices, sets->size, sorted);
  return find_sorted(sets, sorted);
}

int vertex_sets_intern(VertexSets *sets, const int *vertices) {
  int sorted[MAX_CORNERS] = {0};
  sort_vertices(vertices, sets->size, sorted);
  const int known = find_sorted(sets, sorted), last = sets->size - 1;
  if (known >= 0) return known;
  while (sets->vertex_count <= sorted[last])
    *APPEND(sets->pool, sets->newest, sets->vertex_count) = 0;
  sets->records =
      pool_grow(sets->pool, sets->records, (size_t)sets->count, (size_t)sets->size * sizeof(int));
  int *record = sets->records + (long)sets->count * sets->size;
  for (int i = 0; i < last; i++) record[i] = sorted[i];
  record[last] = sets->newest[sorted[last]];
  sets->newest[sorted[last]] = ++sets->count;
  return sets->count - 1;
}
