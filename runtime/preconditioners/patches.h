// The additive sum of solves with the auxiliary Schur complement on the star of every entity of
// one dimension.
#pragma once

#include "runtime/operators/assemble.h"

typedef struct {
  int centre_dim;
  bool is_gauged; // see corner.h
  bool is_exact;  // Cholesky, or else ICC(0) on the Schur complement's pattern
  double shift;   // the diagonal is scaled by 1 + shift
} PatchKind;

// On this rank.
typedef struct {
  PatchKind kind;
  int patches, shapes, shifted; // the last needed a larger shift
  double nonzeros;
} PatchSummary;

typedef struct Patches Patches;

Patches *patches_create(Pool *pool, const Space *space, Diagonals diagonals, PatchKind kind);

// On interface vectors.
void patches_apply(Patches *patches, const double *r, double *x);

PatchSummary patches_summary(const Patches *patches);
