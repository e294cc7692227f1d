// Takes the reference cube of a cell that was split from a triangle, a prism or a tetrahedron to
// that element's reference shape, and back. The element's map is a polynomial of its own order
// there, so a piece that is multilinear there follows a curved element exactly, at that degree.
#pragma once

#include "runtime/mesh/base.h"

typedef struct {
  int axes;         // the first so many of the cell's axes span the simplex; 0 if it is not split
  bool is_mirrored; // the element's vertex is at the high end of axis 0
} SimplexChart;

// A piece of the cell, with its corners in the element's reference shape too.
typedef struct {
  int dim;
  SimplexChart chart;
  const CellOrigin *origin;
  double in_simplex[MAX_CORNERS][MAX_DIM];
} ChartedPiece;

ChartedPiece charted_piece(const BaseMesh *mesh, const CellOrigin *origin);

// The place, in the parent's reference cube, of the mean of the piece's corners with these weights.
// The mean is taken in the element's reference shape. If the corners that have a weight lie on one
// entity of the parent, the place lies on it exactly.
void place_of_mean(const ChartedPiece *piece, const double *weights, double *place);

// The weights of the corners at a point of the reference cube.
void multilinear_weights(int dim, const double *xi, double *weights);
