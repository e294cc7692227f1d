#include "runtime/mesh/search/z_order.h"

#include <math.h>

// Interleaves the bits of each point's place on one axis into its bin.
static void add_axis(const double *points, int dim, int count, int axis, int bits, int *bins) {
  double lower = INFINITY, upper = -INFINITY;
  for (long i = 0; i < count; i++) {
    const double x = points[i * dim + axis];
    if (x < lower) lower = x;
    if (x > upper) upper = x;
  }
  const int places = 1 << bits;
  for (long i = 0; i < count; i++) {
    const double share = (points[i * dim + axis] - lower) / (upper - lower);
    const int place = share > 0 ? (int)(share * (places - 1)) : 0; // NaN goes first
    for (int bit = 0; bit < bits; bit++) bins[i] |= (place >> bit & 1) << (bit * dim + axis);
  }
}

// A counting sort, with no more bins than points.
const int *z_order(Pool *pool, const double *points, int dim, int count) {
  int bits = 0;
  while (count >> dim * bits >> dim) bits++;
  int *bins = NEW_ARRAY(pool, int, count), *order = NEW_ARRAY(pool, int, count),
      *starts = NEW_ARRAY(pool, int, (1 << dim * bits) + 1);
  for (int axis = 0; axis < dim; axis++) add_axis(points, dim, count, axis, bits, bins);
  for (int i = 0; i < count; i++) starts[bins[i] + 1]++;
  for (int bin = 0; bin < 1 << dim * bits; bin++) starts[bin + 1] += starts[bin];
  for (int i = 0; i < count; i++) order[starts[bins[i]]++] = i;
  return order;
}
