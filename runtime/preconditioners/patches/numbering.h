// The DOFs that all patches of one shape share, in the order that suits ICC(0).
//
// A star's DOFs come face by face, then edge by edge, then the vertex. A column is numbered star by
// star, and in each the entities that lie across the column come last among their kind. Elimination
// then carries the couplings of each layer to the next within the pattern, and is exact on the
// strong ones.
#pragma once

#include "runtime/preconditioners/patches/cell_share.h"
#include "runtime/preconditioners/patches/classify.h"

#define CONSTRAINED_DOF UINT32_MAX

// A DOF of the patch is one of a cell's, in that cell's frame.
typedef struct {
  int cell, position;
  double weight;
} PatchDof;

// Consecutive DOFs that belong to one entity.
typedef struct {
  int count;
  int *start; // with one more at the end
} DofGroups;

typedef struct {
  int size;
  PatchDof *dofs;
  DofGroups groups;
  const Share **shares; // by cell
  Signed *numbers;      // for each DOF of each share in turn: the patch's, or CONSTRAINED_DOF
  int number_count;
} PatchNumbering;

typedef struct Numberer Numberer;

Numberer *numberer_create(Pool *pool, const Space *space, const PatchList *list, Shares *shares);

// The numbers go in `scratch`.
PatchNumbering number_patch(Pool *pool, Pool *scratch, Numberer *numberer, const PatchShape *shape);

// Puts the group order[i] in place i.
void renumber_patch(Pool *scratch, PatchNumbering *numbering, const int *order);

// Writes where one patch's DOFs are in a local array, `stride` apart.
void locate_patch(const Space *space, const PatchNumbering *numbering, const PatchCell *cells,
                  int stride, Signed *local);
