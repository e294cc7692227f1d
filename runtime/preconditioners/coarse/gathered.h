// A problem at degree 1, brought whole to the first rank. On the others it is empty.
#pragma once

#include "runtime/spaces/space.h"

// Vertices and DOFs are numbered over all ranks.
typedef struct {
  int vertices[MAX_CORNERS];
  int dofs[MAX_ENTITIES]; // by entity; -1 where it has no free one
} GatheredCell;

typedef struct {
  int dim, cell_count, vertex_count;
  GatheredCell *cells;
  Mat matrix;
} GatheredProblem;

GatheredProblem gather_problem(Pool *pool, const Space *space, Mat matrix);

// A matrix on `space` that the first rank applies to whole vectors, by `map`.
Mat gathered_matrix(Pool *pool, const Space *space, ArrayMap map, void *context);
