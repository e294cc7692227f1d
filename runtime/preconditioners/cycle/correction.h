// Corrections from smaller spaces, x += E C E^T r, where E embeds the space and C solves in it.
#pragma once

#include "runtime/preconditioners/cycle/prolongation.h"

// The DOFs of a space that a solver takes.
typedef struct {
  int count;
  const int *places; // in a whole vector
  int span_size;     // of the corrected vectors
} Selection;

typedef struct Correction Correction;

// `solver` acts on the selected DOFs of `from`, or on all of them if `selection` is NULL. A
// selected DOF inside a cell embeds as itself, if the corrected vectors have it.
const Correction *correction_create(Pool *pool, const Space *from, const Prolongation *embedding,
                                    Mat solver, const Selection *selection);

// Those from degree 1, from the needles and from the needles' potentials.
typedef struct {
  const Correction *items[3];
  int count;
} Corrections;

// Adds their sum to x.
void corrections_add(const Corrections *corrections, const double *r, double *x);
