// The additive sum of solves with the auxiliary Schur complement on patches: their numeric set-up,
// and their application.
#pragma once

#include "runtime/preconditioners/patches/plan.h"

// On this rank.
typedef struct {
  int patches, merged, gauged; // the second have several centres
  int shapes, factors;         // equal patches share a factor
  int breakdowns;              // factorisations that needed a larger shift
  double nonzeros;             // as if no factor were shared
  double bytes, factor_flops;
} PatchSummary;

typedef struct Patches Patches;

Patches *patches_create(Pool *pool, const PatchPlan *plan, Diagonals diagonals);

// On interface vectors.
void patches_apply(Patches *patches, const double *r, double *x);

PatchSummary patches_summary(const Patches *patches);
