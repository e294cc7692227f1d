// What values a coefficient takes over a mesh.
#pragma once

#include "runtime/parallel/team.h"

#include <math.h>

typedef struct {
  double least, greatest; // with their signs
  double least_nonzero;   // a magnitude; infinite if all are zero
  double least_magnitude;
} Range;

#define EMPTY_RANGE ((Range){INFINITY, -INFINITY, INFINITY, INFINITY})

static inline void range_add(Range *range, double value) {
  const double magnitude = fabs(value);
  if (value < range->least) range->least = value;
  if (value > range->greatest) range->greatest = value;
  if (magnitude < range->least_magnitude) range->least_magnitude = magnitude;
  if (magnitude > 0 && magnitude < range->least_nonzero) range->least_nonzero = magnitude;
}

// The greatest magnitude, or 0 for an empty range.
static inline double range_size(Range range) { return fmax(0, fmax(range.greatest, -range.least)); }

// Joins each of the ranges with those of the other ranks.
void ranges_unite(const Team *team, Range *ranges, int count);
