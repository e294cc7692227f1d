#include "runtime/mesh/search/point_index.h"

#include <stdlib.h>

// The direction is shorter than 1, so two heights differ by less than their points' distance.
static double height(const double *x) { return 0.5701 * x[0] + 0.3137 * x[1] + 0.7559 * x[2]; }

void point_index_add(Pool *pool, PointIndex *index, const double *x, int number) {
  *APPEND(pool, index->points, index->count) =
      (IndexedPoint){{x[0], x[1], x[2]}, number, height(x)};
}

static int compare_heights(const void *a, const void *b) {
  const double x = ((const IndexedPoint *)a)->height, y = ((const IndexedPoint *)b)->height;
  return (x > y) - (x < y);
}

void point_index_sort(PointIndex index) {
  if (index.count) qsort(index.points, (size_t)index.count, sizeof *index.points, compare_heights);
}

static int first_at_height(PointIndex index, double level) {
  int first = 0;
  for (int end = index.count; first < end;) {
    const int middle = first + (end - first) / 2;
    if (index.points[middle].height < level) first = middle + 1;
    else end = middle;
  }
  return first;
}

int point_index_nearest(PointIndex index, const double *x, double reach) {
  const double level = height(x);
  int nearest = -1;
  for (int i = first_at_height(index, level - reach); i < index.count; i++) {
    if (index.points[i].height > level + reach) break;
    const double gap = point_distance(index.points[i].x, x);
    if (!(gap <= reach)) continue;
    reach = gap;
    nearest = index.points[i].number;
  }
  return nearest;
}

int point_index_lowest(PointIndex index, const double *x, double reach) {
  const double level = height(x);
  int lowest = -1;
  for (int i = first_at_height(index, level - reach); i < index.count; i++) {
    const IndexedPoint *point = &index.points[i];
    if (point->height > level + reach) break;
    if ((lowest < 0 || point->number < lowest) && point_distance(point->x, x) <= reach)
      lowest = point->number;
  }
  return lowest;
}
