// Points in the order of a k-d tree: the middle one of any range divides the rest on an axis, and
// the two halves are ranges again. Points that are close in the order are close in space.
#pragma once

#include "compiler/element/cube.h"

typedef struct {
  double x[MAX_DIM];
  int index; // the caller's
  int axis;  // on which it divides its range
} TreePoint;

void kd_tree_sort(TreePoint *points, int count);
