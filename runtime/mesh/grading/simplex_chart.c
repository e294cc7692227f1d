#include "runtime/mesh/grading/simplex_chart.h"

#include <math.h>

// Newton's method squares the error, so after a step as short as this it has reached rounding. That
// takes up to five steps.
#define LAST_STEP 1e-8
enum { MOST_STEPS = 10 };

static bool has_vertex(const BaseMesh *mesh, int cell, int vertex) {
  for (int corner = 0; corner < 1 << mesh->map.dim; corner++)
    if (mesh->vertices[((long)cell << mesh->map.dim) + corner] == vertex) return true;
  return false;
}

// The cells of an element are consecutive, and their number tells its shape. They all meet at its
// centre, which lies opposite each cell's own vertex of the element.
static SimplexChart simplex_chart(const BaseMesh *mesh, int cell) {
  const int dim = mesh->map.dim;
  int first = cell, last = cell;
  while (first > 0 && mesh->elements[first - 1] == mesh->elements[cell]) first--;
  while (last + 1 < mesh->cell_count && mesh->elements[last + 1] == mesh->elements[cell]) last++;
  const int count = last + 1 - first, axes = count == dim + 1         ? dim
                                             : dim == 3 && count == 6 ? 2
                                                                      : 0;
  SimplexChart chart = {axes, false};
  for (int corner = 0; corner < 1 << dim; corner += 2) {
    bool is_centre = axes > 0;
    for (int other = first; other <= last; other++)
      is_centre &= has_vertex(mesh, other, mesh->vertices[((long)cell << dim) + corner]);
    chart.is_mirrored |= is_centre;
  }
  return chart;
}

// The corner with the set S of axes high is the middle of 1 + |S| vertices, so its coordinate along
// an axis in S is 1 / (1 + |S|). With u in [0, 1] along that axis and v, w along the others, the
// multilinear map is thus u (1/2 - (v + w)/6 + v w/12).
static MappedPoint map_into_simplex(SimplexChart chart, const double *place) {
  double u[MAX_DIM] = {0}, slope[MAX_DIM] = {0};
  for (int a = 0; a < chart.axes; a++) {
    slope[a] = a == 0 && chart.is_mirrored ? -0.5 : 0.5;
    u[a] = 0.5 + slope[a] * place[a];
  }
  MappedPoint point = {0};
  for (int a = 0; a < MAX_DIM; a++) {
    const int b = (a + 1) % MAX_DIM, c = (a + 2) % MAX_DIM;
    const double factor = 0.5 - (u[b] + u[c]) / 6 + u[b] * u[c] / 12;
    point.x[a] = a < chart.axes ? u[a] * factor : place[a];
    point.jacobian[a][a] = a < chart.axes ? slope[a] * factor : 1;
    point.jacobian[a][b] = slope[b] * u[a] * (u[c] / 12 - 1. / 6);
    point.jacobian[a][c] = slope[c] * u[a] * (u[b] / 12 - 1. / 6);
  }
  return point;
}

ChartedPiece charted_piece(const BaseMesh *mesh, const CellOrigin *origin) {
  ChartedPiece piece = {
      .dim = mesh->map.dim, .chart = simplex_chart(mesh, origin->parent), .origin = origin};
  for (int corner = 0; corner < 1 << piece.dim; corner++) {
    const MappedPoint mapped = map_into_simplex(piece.chart, origin->corners[corner]);
    for (int a = 0; a < MAX_DIM; a++) piece.in_simplex[corner][a] = mapped.x[a];
  }
  return piece;
}

// `place` comes in as a guess, and a coordinate that it has at an end of its axis is kept. Each
// step is by Cramer's rule.
static void out_of_simplex(SimplexChart chart, const double *point, double *place) {
  bool is_free[MAX_DIM] = {0};
  for (int a = 0; a < chart.axes; a++) is_free[a] = fabs(place[a]) != 1;
  for (int step = 0; step < MOST_STEPS; step++) {
    const MappedPoint at = map_into_simplex(chart, place);
    const double determinant = jacobian_determinant(&at);
    bool has_moved = false;
    for (int a = 0; a < chart.axes && a < MAX_DIM; a++) {
      if (!is_free[a]) continue;
      MappedPoint replaced = at;
      for (int c = 0; c < chart.axes && c < MAX_DIM; c++)
        replaced.jacobian[c][a] = point[c] - at.x[c];
      const double move = jacobian_determinant(&replaced) / determinant;
      place[a] += move;
      has_moved |= fabs(move) > LAST_STEP;
    }
    if (!has_moved) return;
  }
}

// The sums start from the heaviest corner, so a coordinate on which the corners agree stays exact.
void place_of_mean(const ChartedPiece *piece, const double *weights, double *place) {
  int heaviest = 0;
  for (int corner = 1; corner < 1 << piece->dim; corner++)
    if (weights[corner] > weights[heaviest]) heaviest = corner;
  double in_simplex[MAX_DIM];
  for (int a = 0; a < MAX_DIM; a++) {
    const double start = piece->origin->corners[heaviest][a];
    place[a] = start;
    in_simplex[a] = 0;
    for (int corner = 0; corner < 1 << piece->dim; corner++) {
      place[a] += weights[corner] * (piece->origin->corners[corner][a] - start);
      in_simplex[a] += weights[corner] * piece->in_simplex[corner][a];
    }
  }
  if (piece->chart.axes && weights[heaviest] != 1) out_of_simplex(piece->chart, in_simplex, place);
}

void multilinear_weights(int dim, const double *xi, double *weights) {
  for (int corner = 0; corner < 1 << dim; corner++) {
    weights[corner] = 1;
    for (int a = 0; a < dim; a++)
      weights[corner] *= (has_axis(corner, a) ? 1 + xi[a] : 1 - xi[a]) / 2;
  }
}
