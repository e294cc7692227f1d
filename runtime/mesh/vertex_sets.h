// Numbers the edges, facets or cells of a cut mesh by their vertices, in order of first appearance.
#pragma once

#include "compiler/support/pool.h"

typedef struct VertexSets VertexSets;

// Each set has `size` vertices, at most 8, which may be given in any order.
VertexSets *vertex_sets_create(Pool *pool, int size);
int vertex_sets_count(const VertexSets *sets);

// The set's number, or -1.
int vertex_sets_find(const VertexSets *sets, const int *vertices);

// The set's number; a new set gets the next one.
int vertex_sets_intern(VertexSets *sets, const int *vertices);
