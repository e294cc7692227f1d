// Counts the eigenvalues of a real pencil in an interval, to show that no mode is missing there.
// By Sylvester's law of inertia, K - x M has one negative pivot for each eigenvalue below x.
#pragma once

#include "runtime/eigen/pencil.h"

// Rounding in a factor moves a mode's value by less than this share of the mode's gross energy.
#define FACTOR_RESOLUTION 1e-13

typedef struct {
  double value;
  double margin; // by which the factor's eigenvalue may differ
  long multiplicity;
} KnownValue;

typedef struct {
  double low, high; // the interval; the first may be minus infinity
  long counted;     // or -1, if the sparse solver gives no inertia
  long known;
} Census;

// Collective. The interval holds all that is nearer to the form's target than `last`, or lower than
// it. Its ends are drawn in until they are clear of every known value, of which `last` is one.
Census take_census(Pool *pool, const Pencil *pencil, const KnownValue *known, int count,
                   double last);
