#include "runtime/mesh/search/kd_tree.h"

#include <math.h>

static int widest_axis(const TreePoint *points, int count) {
  int widest = 0;
  double width = 0;
  for (int c = 0; c < MAX_DIM; c++) {
    double lower = INFINITY, upper = -INFINITY;
    for (int i = 0; i < count; i++) {
      if (points[i].x[c] < lower) lower = points[i].x[c];
      if (points[i].x[c] > upper) upper = points[i].x[c];
    }
    if (upper - lower <= width) continue;
    width = upper - lower;
    widest = c;
  }
  return widest;
}

// Hoare's selection: no point before the middle one is above it on the axis, and none after is
// below.
static void place_median(TreePoint *points, int count, int axis) {
  for (int first = 0, last = count - 1; first < last;) {
    const double pivot = points[count / 2].x[axis];
    int low = first, high = last;
    while (low <= high) {
      while (points[low].x[axis] < pivot) low++;
      while (points[high].x[axis] > pivot) high--;
      if (low > high) break;
      const TreePoint swapped = points[low];
      points[low++] = points[high];
      points[high--] = swapped;
    }
    if (high < count / 2) first = low;
    if (low > count / 2) last = high;
  }
}

void kd_tree_sort(TreePoint *points, int count) {
  if (count < 2) return;
  const int axis = widest_axis(points, count), middle = count / 2;
  place_median(points, count, axis);
  points[middle].axis = axis;
  kd_tree_sort(points, middle);
  kd_tree_sort(points + middle + 1, count - middle - 1);
}
