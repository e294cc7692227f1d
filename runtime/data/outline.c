#include "runtime/data/outline.h"

#include <math.h>
#include <string.h>

#define SHARE_OF_EDGE 1e-6
#define ROUNDING 1e-13

void cell_outline(MapKind kind, const double *map, double *outline) {
  const size_t corners = (size_t)kind.dim << kind.dim;
  const MappedPoint centre = map_point(kind, map, (double[MAX_DIM]){0});
  memcpy(outline, map + map_corner(kind, 0), corners * sizeof(double));
  memcpy(outline + corners, centre.x, (size_t)kind.dim * sizeof(double));
}

bool outlines_agree(int dim, const double *outline, const double *other) {
  double shortest = INFINITY, farthest = 0;
  for (int axis = 0; axis < dim; axis++) {
    double square = 0;
    for (int i = 0; i < dim; i++) square += pow(outline[(dim << axis) + i] - outline[i], 2);
    shortest = fmin(shortest, sqrt(square));
  }
  const int size = outline_points(dim) * dim;
  for (int i = 0; i < size; i++) farthest = fmax(farthest, fabs(outline[i]));
  for (int i = 0; i < size; i++)
    if (!(fabs(outline[i] - other[i]) <= SHARE_OF_EDGE * shortest + ROUNDING * farthest))
      return false;
  return true;
}
