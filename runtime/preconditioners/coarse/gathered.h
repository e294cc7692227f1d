// A coarse problem, brought whole to the first rank. On the others it is empty.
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

// The cells are listed only if the matrix is on all of a space of degree 1.
GatheredProblem gather_problem(Pool *pool, const Space *space, Mat matrix);

int own_rows(Mat matrix);

// A matrix with `size` rows on this rank, which the first rank applies to whole vectors by `map`.
Mat gathered_matrix(Pool *pool, Team *team, int size, ArrayMap map, void *context);
