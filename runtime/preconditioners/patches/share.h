// A cell's share of a patch: its interface DOFs around the patch's centres, and the Schur
// complement among them.
//
// A gauged star of k-forms around an entity of dimension k drops the DOFs that point along that
// entity and vary along it. What is left complements the derivatives of the potentials: it is half
// the size or less, and stays well conditioned as the mass vanishes.
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"
#include "runtime/preconditioners/patches/entity_sets.h"

typedef struct {
  int dof_count;
  int *position;                   // of each DOF, entity by entity
  int first_dof[MAX_ENTITIES + 1]; // by entity
  int (*entries)[2];               // the two DOFs of each entry of `matrix`
  SparseRows matrix;               // a row for each entry, which combines the cell's weights
} Share;

// The shares of one element, made on demand.
typedef struct Shares Shares;

Shares *shares_create(Pool *pool, const Space *space, const CellRows *rows);
const Share *share_around(Shares *shares, EntitySet centres, bool is_gauged);
