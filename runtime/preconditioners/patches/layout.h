// The sparsity pattern that all patches of one shape share, and where their cells' entries go in
// it.
#pragma once

#include "runtime/preconditioners/patches/numbering.h"

// A patch's matrix is stored as
//
//     | entries below the diagonal | diagonal | one spare | folds |
//
// Entries of constrained DOFs go to the spare. An entry between two DOFs of a cell that are one DOF
// of a periodic mesh is a fold: it belongs twice on the diagonal.
typedef struct {
  PatchNumbering numbering;
  Pattern pattern;
  Signed *slots; // for each entry of each cell's share in turn
  bool has_folds;
} PatchLayout;

static inline long layout_first_fold(const PatchLayout *layout) {
  return (long)layout->pattern.entry_count + layout->pattern.size + 1;
}

static inline long layout_matrix_size(const PatchLayout *layout) {
  return layout_first_fold(layout) + (layout->has_folds ? layout->pattern.size : 0);
}

// With fill, the DOFs are reordered
// to keep it small, and the pattern is that of the whole Cholesky factor.
PatchLayout patch_layout(Pool *pool, Numberer *numberer, const PatchShape *shape, bool with_fill);
