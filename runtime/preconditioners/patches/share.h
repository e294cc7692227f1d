// A cell's share of a star patch, seen in a frame where the star's centre is the entity that runs
// along the first axes from corner 0.
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"

typedef struct {
  int dof_count;
  int *position;     // of each interface DOF in the star
  int *entity_dim;   // of the entity that it belongs to
  int (*entries)[2]; // the two DOFs of each entry of `matrix`
  ShareMatrix matrix;
} Share;

// A gauged star of k-forms around an entity of dimension k drops the DOFs that point along that
// entity and vary along it. What is left complements the derivatives of the potentials: it is half
// the size or less, and stays well conditioned as the mass vanishes.
const Share *share_create(Pool *pool, const Space *space, const CellRows *shape, int centre_dim,
                          bool gauged);
