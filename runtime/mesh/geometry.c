#include "runtime/mesh/geometry.h"

#include <math.h>

MapGrid *map_grid_create(Pool *pool, MapKind kind, const double *const *points, const int *counts) {
  MapGrid *grid = NEW(pool, MapGrid);
  *grid = (MapGrid){.kind = kind, .count = 1};
  int largest = kind.degree + 1;
  for (int a = 0; a < kind.dim && a < MAX_DIM; a++) {
    grid->value[a] = legendre_table(pool, kind.degree, points[a], counts[a], false);
    grid->slope[a] = legendre_table(pool, kind.degree, points[a], counts[a], true);
    grid->count *= counts[a];
    if (counts[a] > largest) largest = counts[a];
  }
  grid->points = NEW_ARRAY(pool, MappedPoint, grid->count);
  grid->buffer = NEW_ARRAY(pool, double, grid->count);
  grid->work = NEW_ARRAY(pool, double, tensor_work_size(kind.dim, largest));
  for (int i = 0; i < grid->count; i++) grid->points[i].jacobian[2][2] = 1;
  return grid;
}

MapGrid *map_grid_uniform(Pool *pool, MapKind kind, const double *points, int count) {
  return map_grid_create(pool, kind, (const double *[]){points, points, points},
                         (int[]){count, count, count});
}

const MappedPoint *map_grid_evaluate(MapGrid *grid, const double *map) {
  const int dim = grid->kind.dim;
  for (int c = 0; c < dim; c++, map += map_nodes(grid->kind))
    for (int axis = -1; axis < dim; axis++) {
      Matrix tables[MAX_DIM];
      for (int a = 0; a < dim; a++) tables[a] = a == axis ? grid->slope[a] : grid->value[a];
      tensor_apply(dim, tables, map, grid->buffer, grid->work);
      for (int i = 0; i < grid->count; i++)
        *(axis < 0 ? &grid->points[i].x[c] : &grid->points[i].jacobian[c][axis]) = grid->buffer[i];
    }
  return grid->points;
}

static double cofactor(const MappedPoint *point, int i, int j) {
  const double *a = point->jacobian[(i + 1) % 3], *b = point->jacobian[(i + 2) % 3];
  return a[(j + 1) % 3] * b[(j + 2) % 3] - a[(j + 2) % 3] * b[(j + 1) % 3];
}

double jacobian_determinant(const MappedPoint *point) {
  double determinant = 0;
  for (int j = 0; j < 3; j++) determinant += point->jacobian[0][j] * cofactor(point, 0, j);
  return determinant;
}

void map_reorient(MapKind kind, Frame frame, const double *map, double *seen) {
  const int n = kind.degree + 1, nodes = map_nodes(kind);
  for (int node = 0; node < nodes; node++) {
    int own = 0, odd_flips = 0;
    for (int a = 0, rest = node; a < kind.dim; a++, rest /= n) {
      own += rest % n * integer_power(n, frame.axis[a]);
      odd_flips += has_axis(frame.flips, a) * (rest % n);
    }
    for (int c = 0; c < kind.dim; c++)
      seen[c * nodes + node] = (odd_flips % 2 ? -1 : 1) * map[c * nodes + own];
  }
}

void map_bounds(MapKind kind, const double *map, double *lower, double *upper) {
  const int nodes = map_nodes(kind);
  for (int c = 0; c < kind.dim; c++, map += nodes) {
    double reach = 0;
    for (int node = 1; node < nodes; node++) reach += fabs(map[node]);
    lower[c] = map[0] - reach;
    upper[c] = map[0] + reach;
  }
}

// One step of Newton's method, kept inside the cube. Returns the length of the step it wanted.
static double newton_step(Pool *pool, MapKind kind, const double *map, const double *x,
                          double *xi) {
  MapGrid *grid =
      map_grid_create(pool, kind, (const double *[]){xi, xi + 1, xi + 2}, (int[]){1, 1, 1});
  const MappedPoint *point = map_grid_evaluate(grid, map);
  const double determinant = jacobian_determinant(point);
  double length = 0;
  for (int j = 0; j < kind.dim; j++) {
    double step = 0;
    for (int i = 0; i < kind.dim; i++)
      step += cofactor(point, i, j) * (x[i] - point->x[i]) / determinant;
    length += fabs(step);
    xi[j] = fmin(1, fmax(-1, xi[j] + step));
  }
  return length;
}

bool map_invert(Pool *pool, MapKind kind, const double *map, const double *x, double *xi) {
  const double tolerance = 1e-8; // in reference coordinates
  double lower[MAX_DIM], upper[MAX_DIM], length = INFINITY;
  map_bounds(kind, map, lower, upper);
  for (int c = 0; c < kind.dim; c++)
    if (fabs(x[c] - (lower[c] + upper[c]) / 2) > (upper[c] - lower[c]) * (0.5 + tolerance))
      return false;
  Pool *scratch = pool_create(pool);
  xi[0] = xi[1] = xi[2] = 0;
  for (int step = 0; step < 40 && !(length < 1e-14); step++)
    length = newton_step(scratch, kind, map, x, xi);
  pool_destroy(scratch);
  return length < tolerance;
}
