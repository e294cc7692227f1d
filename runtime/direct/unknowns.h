// The unknowns of the sparse system: the free DOFs on the cells' interfaces, and those few inside
// cells that cannot be eliminated there. Each is one real or complex number.
#pragma once

#include "runtime/direct/cell_matrices.h"

// Where a number's real and imaginary parts are in a vector of the layout.
typedef struct {
  int real, imaginary;
} VectorPlace;

typedef struct {
  Pool *pool;
  const CellShape *shape;
  int start[MAX_FIELDS + 1]; // of each block's interface DOFs; the inner ones follow them all
  int count;                 // on this rank, with those that other ranks own
  VectorPlace *places;       // `real` is -1 for another rank's
  int *inner_counts;         // by cell

  // Set by unknowns_number().
  int *rows;          // each unknown's row over all ranks
  int *entity_starts; // the first row of each of this rank's mesh entities that has any
  int entity_count, total;
} Unknowns;

Unknowns *unknowns_create(Pool *pool, const CellShape *shape);

VectorPlace block_place(const CellShape *shape, int block, int index);

// Returns the new unknown. Cells must come in ascending order.
int unknowns_add_inner(Unknowns *unknowns, int cell, VectorPlace place);

// Collective. The rows of one mesh entity are consecutive, so that they can be ordered as one.
void unknowns_number(Unknowns *unknowns);
