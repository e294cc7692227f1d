// The symbolic set-up of a list of patches: their shapes, DOFs, orderings and patterns. It holds no
// weight, so it serves any coefficients.
#pragma once

#include "runtime/preconditioners/patches/layout.h"

typedef enum {
  FACTOR_INCOMPLETE, // ICC(0) on the Schur complement's pattern, a patch a lane
  FACTOR_COMPLETE,   // the same code on the pattern with all its fill
  FACTOR_CHOLMOD,
} Factorisation;

// What stands in for it in a build without CHOLMOD.
Factorisation available_factorisation(Factorisation wanted);

typedef struct {
  PatchShape shape;
  PatchLayout layout;
  Factorisation factorisation;
  // For a factor in lanes.
  const Tiling *tiling;
  int *places; // by entry of the pattern, in the tiles
  double factor_flops;
} ShapePlan;

// Shapes with no free DOF are left out.
typedef struct {
  const Space *space;
  const CellRows *rows;
  ShapePlan *shapes;
  int centre_dim, shape_count;
  bool is_weighted; // see patches.h
} PatchPlan;

// The factorisation is that of stars and columns; other patches get an exact one. Solves need the
// tilings alone, which go in `lasting`, so `pool` may end when no more factors are to be made.
PatchPlan plan_patches(Pool *lasting, Pool *pool, const Space *space, const CellRows *rows,
                       const PatchList *list, Factorisation factorisation);
