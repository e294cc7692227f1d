// Sorts the stars of a mesh's entities by shape. Stars of one shape list their cells in matching
// order and matching frames, so they have the same DOFs and the same sparsity pattern.
#pragma once

#include "runtime/spaces/space.h"

// A cell in a frame that puts the star's centre along the first axes from corner 0.
typedef struct {
  int cell;
  Frame frame;
} StarCell;

typedef struct {
  int cell_count, star_count;
  bool is_marked;
  const StarCell **stars; // [star][cell]
} StarShape;

// The stars of this rank's entities of one dimension. Those that hold a marked cell have shapes of
// their own; `marked_cells` may be NULL.
const StarShape *classify_stars(Pool *pool, const Space *space, int centre_dim,
                                const bool *marked_cells, int *shape_count);
