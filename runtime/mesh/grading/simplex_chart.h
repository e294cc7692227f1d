// Takes the reference cube of a cell that was split from a triangle, a prism or a tetrahedron to
// that element's reference shape, and back. The element's map is a polynomial of its own order
// there, so a piece that is multilinear there follows a curved element exactly, at that degree.
#pragma once

#include "runtime/mesh/base.h"

typedef struct {
  int axes;         // the first so many of the cell's axes span the simplex; 0 if it is not split
  bool is_mirrored; // the element's vertex is at the high end of axis 0
} SimplexChart;

SimplexChart simplex_chart(const BaseMesh *mesh, int cell);

// `point` has barycentric coordinates on the simplex's axes, and is `place` on the others.
void into_simplex(SimplexChart chart, const double *place, double *point);

// `place` comes in as a guess. A coordinate that the guess has at an end of its axis is kept.
void out_of_simplex(SimplexChart chart, const double *point, double *place);
