// Whether the set-up for one operator can serve another.
#pragma once

#include "runtime/problem/setup.h"

typedef struct {
  Digest exact;  // of the set-up itself
  Digest kind;   // of all that must be equal: spaces, terms, signs, and where potentials are free
  double *sizes; // of the coefficients, which may differ
  int size_count;
} Signature;

// Collective. Of the job's operator as it was last surveyed.
Signature signature_of(Pool *pool, const Job *job, const Spaces *spaces);

// The greatest factor by which a coefficient differs: 1 only for the same operator, and infinite
// for one of another kind.
double signature_distance(const Signature *a, const Signature *b);

// Whether a null space stays the same while the coefficients change in size.
bool nullspace_outlasts_changes(const Job *job, const Nullspace *nullspace);
