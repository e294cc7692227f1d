// The additive sum of solves with the auxiliary Schur complement on the star of every entity of
// one dimension.
#pragma once

#include "runtime/operators/assemble.h"

typedef enum {
  FACTOR_INCOMPLETE, // ICC(0) on the Schur complement's pattern, a patch a lane
  FACTOR_COMPLETE,   // the same code on the pattern with all its fill
  FACTOR_CHOLMOD,
} Factorisation;

typedef struct {
  int centre_dim;
  Factorisation factorisation;
  bool is_gauged;          // see share.h
  const bool *heavy_cells; // whose stars are not gauged after all; may be NULL
  double shift;            // the diagonal of a star that is not gauged is scaled by 1 + shift
} PatchKind;

// On this rank.
typedef struct {
  PatchKind kind;
  int patches, gauged, shapes, shifted; // the last needed a larger shift
  double nonzeros;
} PatchSummary;

typedef struct Patches Patches;

Patches *patches_create(Pool *pool, const Space *space, Diagonals diagonals, PatchKind kind);

// On interface vectors.
void patches_apply(Patches *patches, const double *r, double *x);

PatchSummary patches_summary(const Patches *patches);
