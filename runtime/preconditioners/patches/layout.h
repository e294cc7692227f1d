// The DOFs and the sparsity pattern that all patches of one shape share.
#pragma once

#include "runtime/preconditioners/patches/classify.h"
#include "runtime/preconditioners/patches/share.h"

// A DOF of the patch is one of a cell's in the corner.
typedef struct {
  int cell, position;
} PatchDof;

// DOFs come face by face, then edge by edge, then the vertex: the order that suits ICC(0).
typedef struct {
  Pattern pattern;
  PatchDof *dofs;
  Signed *slots; // [cell][corner entry]: where it goes in the patch's matrix
} PatchLayout;

// The pattern is allocated in `pool`, and the rest in `scratch`. With fill, the DOFs are
// reordered to keep it small, and the pattern is that of the whole Cholesky factor.
PatchLayout patch_layout(Pool *pool, Pool *scratch, const Space *space, const Share *corner,
                         const StarShape *shape, bool with_fill);

// Where a star's DOF is in a local array.
Signed star_dof(const Space *space, const StarCell *star, PatchDof dof);
