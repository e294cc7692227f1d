// Finds which of many points lies at a given place, to within a small distance.
#pragma once

#include "compiler/element/cube.h"

#include <math.h>

static inline double point_distance(const double *a, const double *b) {
  return hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
}

typedef struct {
  double x[MAX_DIM];
  int number;    // the caller's
  double height; // along a direction that no side of a mesh is likely to be square to
} IndexedPoint;

typedef struct {
  IndexedPoint *points;
  int count;
} PointIndex;

void point_index_add(Pool *pool, PointIndex *index, const double *x, int number);

// Call it after the last point is added, and before the first search.
void point_index_sort(PointIndex index);

// The number of the point nearest to x, or -1 if none is within `reach`.
int point_index_nearest(PointIndex index, const double *x, double reach);

// The lowest number among the points within `reach` of x, or -1.
int point_index_lowest(PointIndex index, const double *x, double reach);
