// This folder solves on patches with the auxiliary Schur complement, equation (6) of
// docs/method.md. This file has their numeric set-up, and applies the sum of their solves.
//
// A face lies in four vertex stars and an edge in two, so the plain sum counts their modes as
// often. Weighted patches divide each pivot of L D L^T by such a count. The columns of L^-T are the
// DOFs' extensions of least energy, so this is a partition of unity that raises no energy, at any
// degree.
#pragma once

#include "runtime/preconditioners/patches/plan.h"

// On this rank.
typedef struct {
  int patches, merged, pruned; // a merged patch has several centres
  int shapes, factors;         // equal patches share a factor
  int breakdowns;              // factorisations that needed a larger shift
  double nonzeros;             // as if no factor were shared
  double bytes, factor_flops;
} PatchSummary;

typedef struct Patches Patches;

Patches *patches_create(Pool *pool, const PatchPlan *plan, Diagonals diagonals);

// x += scale B r, on level arrays.
void patches_add(Patches *patches, double scale, double *r, double *x);

PatchSummary patches_summary(const Patches *patches);
