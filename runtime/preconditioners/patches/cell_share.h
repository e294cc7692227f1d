// A cell's share of a patch: its interface DOFs around the patch's centres, and the Schur
// complement among them.
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"
#include "runtime/preconditioners/patches/centres.h"
#include "runtime/preconditioners/patches/entity_sets.h"

typedef struct {
  int dof_count;
  int *position;                   // of each DOF, entity by entity
  double *weight;                  // of each DOF's pivot; see patches.h
  int first_dof[MAX_ENTITIES + 1]; // by entity
  int (*entries)[2];               // the two DOFs of each entry of `matrix`
  SparseRows matrix;               // a row for each entry, which combines the cell's weights
} Share;

// The shares of one element, made on demand.
typedef struct Shares Shares;

Shares *shares_create(Pool *pool, const Space *space, const CellRows *rows);
const Share *share_around(Shares *shares, EntitySet centres, StarPart part);
