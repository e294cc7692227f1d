#include "runtime/mesh/grading/simplex_chart.h"

#include <math.h>

// From any guess in the cell, Newton's method has reached rounding by then.
enum { NEWTON_STEPS = 5 };

static bool has_vertex(const BaseMesh *mesh, int cell, int vertex) {
  for (int corner = 0; corner < 1 << mesh->map.dim; corner++)
    if (mesh->vertices[((long)cell << mesh->map.dim) + corner] == vertex) return true;
  return false;
}

// The cells of an element are consecutive, and their number tells its shape. They all meet at its
// centre, which lies opposite each cell's own vertex of the element.
SimplexChart simplex_chart(const BaseMesh *mesh, int cell) {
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

void into_simplex(SimplexChart chart, const double *place, double *point) {
  const MappedPoint mapped = map_into_simplex(chart, place);
  for (int a = 0; a < MAX_DIM; a++) point[a] = mapped.x[a];
}

// Each step is by Cramer's rule.
void out_of_simplex(SimplexChart chart, const double *point, double *place) {
  bool is_free[MAX_DIM] = {0};
  for (int a = 0; a < chart.axes; a++) is_free[a] = fabs(place[a]) != 1;
  for (int step = 0; step < NEWTON_STEPS; step++) {
    const MappedPoint at = map_into_simplex(chart, place);
    for (int a = 0; a < chart.axes; a++) {
      MappedPoint replaced = at;
      for (int c = 0; c < chart.axes; c++) replaced.jacobian[c][a] = point[c] - at.x[c];
      if (is_free[a]) place[a] += jacobian_determinant(&replaced) / jacobian_determinant(&at);
    }
  }
}
