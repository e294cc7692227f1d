// Sorts patches by shape. Patches of one shape list their cells in matching order and matching
// frames, so they have the same DOFs and the same sparsity pattern.
#pragma once

#include "runtime/preconditioners/patches/centres.h"
#include "runtime/preconditioners/patches/entity_sets.h"

typedef struct {
  int cell;
  Frame frame;
} PatchCell;

typedef struct {
  Patch first; // the others are alike
  int cell_count, patch_count;
  const EntitySet *centres; // by cell, in its frame
  const PatchCell **cells;  // [patch][cell]; all shapes' in one array, in the order of the list
} PatchShape;

// A lone centre runs along the first axes from corner 0 in each of its cells' frames.
const PatchShape *classify_patches(Pool *pool, const Space *space, const PatchList *list,
                                   int *shape_count);
