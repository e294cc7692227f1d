#include "runtime/mesh/geometry.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { LONGEST_ROW = MAX_GEOMETRY_DEGREE + 1 };

// The tables of the axis that a 2D map lacks.
static double unit_value = 1, unit_slope = 0;

static MapGrid empty_grid(MapKind kind) {
  return (MapGrid){
      .kind = kind, .count = 1, .value[2] = {1, 1, &unit_value}, .slope[2] = {1, 1, &unit_slope}};
}

MapGrid *map_grid_create(Pool *pool, MapKind kind, const double *const *points, const int *counts) {
  MapGrid *grid = NEW(pool, MapGrid);
  *grid = empty_grid(kind);
  for (int a = 0; a < kind.dim && a < MAX_DIM; a++) {
    grid->value[a] = legendre_table(pool, kind.degree, points[a], counts[a], false);
    grid->slope[a] = legendre_table(pool, kind.degree, points[a], counts[a], true);
    grid->count *= counts[a];
  }
  grid->points = NEW_ARRAY(pool, MappedPoint, grid->count);
  grid->entities = NEW_ARRAY(pool, int, grid->count);
  for (int i = 0; i < grid->count; i++) {
    int corner = 0, along = 0;
    for (int a = 0, rest = i; a < kind.dim && a < MAX_DIM; rest /= counts[a++]) {
      corner |= (points[a][rest % counts[a]] == 1) << a;
      along |= (fabs(points[a][rest % counts[a]]) != 1) << a;
    }
    grid->entities[i] = entity_through(corner, along);
    grid->reaches_boundary |= count_axes(along) < kind.dim;
    grid->points[i].jacobian[2][2] = 1;
  }
  return grid;
}

MapGrid *map_grid_uniform(Pool *pool, MapKind kind, const double *points, int count) {
  return map_grid_create(pool, kind, (const double *[]){points, points, points},
                         (int[]){count, count, count});
}

// out[i] = the sum over j of weights[j] in[j][i].
static inline void combine(const double *weights, int count, const double *in, int length,
                           double *out) {
  for (int i = 0; i < length; i++) {
    double sum = 0;
    for (int j = 0; j < count; j++) sum += weights[j] * in[j * length + i];
    out[i] = sum;
  }
}

// Room for two planes and three rows of partial sums.
#define WORK_SIZE(n) (2 * (n) * (n) + 3 * (n))

// Sums over z, then y, then x. It is inlined so that the loops unroll where `n` is a constant.
__attribute__((always_inline)) static inline void
evaluate_component(const MapGrid *grid, int n, const double *map, int c, double *restrict work) {
  const Matrix *value = grid->value, *slope = grid->slope;
  double *plane[] = {work, work + n * n}, *rows = work + 2 * n * n,
         *row[] = {rows, rows + n, rows + 2 * n};
  MappedPoint *restrict point = grid->points;
  for (int z = 0; z < value[2].rows; z++) {
    combine(matrix_at(value[2], z, 0), value[2].columns, map, n * n, plane[0]);
    combine(matrix_at(slope[2], z, 0), value[2].columns, map, n * n, plane[1]);
    for (int y = 0; y < value[1].rows; y++) {
      combine(value[1].entry + y * n, n, plane[0], n, row[0]);
      combine(slope[1].entry + y * n, n, plane[0], n, row[1]);
      combine(value[1].entry + y * n, n, plane[1], n, row[2]);
      for (int x = 0; x < value[0].rows; x++, point++) {
        combine(value[0].entry + x * n, n, row[0], 1, &point->x[c]);
        combine(slope[0].entry + x * n, n, row[0], 1, &point->jacobian[c][0]);
        combine(value[0].entry + x * n, n, row[1], 1, &point->jacobian[c][1]);
        combine(value[0].entry + x * n, n, row[2], 1, &point->jacobian[c][2]);
      }
    }
  }
}

const MappedPoint *map_grid_jacobians(MapGrid *grid, const double *map) {
  double work[WORK_SIZE(LONGEST_ROW)] = {0};
  for (int c = 0; c < grid->kind.dim; c++, map += map_nodes(grid->kind))
    switch (grid->kind.degree) {
    case 1: evaluate_component(grid, 2, map, c, work); break;
    case 2: evaluate_component(grid, 3, map, c, work); break;
    case 3: evaluate_component(grid, 4, map, c, work); break;
    case 4: evaluate_component(grid, 5, map, c, work); break;
    default: evaluate_component(grid, grid->kind.degree + 1, map, c, work);
    }
  return grid->points;
}

// Searches call this millions of times. It sums as evaluate_component() does, with no grid.
__attribute__((always_inline)) static inline MappedPoint
evaluate_point(int dim, int n, const double *map, const double *xi) {
  double value[MAX_DIM][LONGEST_ROW], slope[MAX_DIM][LONGEST_ROW],
      plane[2][LONGEST_ROW * LONGEST_ROW], row[MAX_DIM][LONGEST_ROW];
  MappedPoint point = {.jacobian[2][2] = 1};
  value[2][0] = unit_value;
  slope[2][0] = unit_slope;
  for (int a = 0; a < dim && a < MAX_DIM; a++) legendre_at(n - 1, xi[a], value[a], slope[a]);
  const int layers = dim == 3 ? n : 1;
  for (int c = 0; c < dim && c < MAX_DIM; c++, map += layers * n * n) {
    combine(value[2], layers, map, n * n, plane[0]);
    combine(slope[2], layers, map, n * n, plane[1]);
    combine(value[1], n, plane[0], n, row[0]);
    combine(slope[1], n, plane[0], n, row[1]);
    combine(value[1], n, plane[1], n, row[2]);
    combine(value[0], n, row[0], 1, &point.x[c]);
    for (int a = 0; a < MAX_DIM; a++)
      combine(a ? value[0] : slope[0], n, row[a], 1, &point.jacobian[c][a]);
  }
  return point;
}

MappedPoint map_point(MapKind kind, const double *map, const double *xi) {
  switch (kind.dim == 3 ? kind.degree : 0) {
  case 1: return evaluate_point(3, 2, map, xi);
  case 2: return evaluate_point(3, 3, map, xi);
  case 3: return evaluate_point(3, 4, map, xi);
  case 4: return evaluate_point(3, 5, map, xi);
  default: return evaluate_point(kind.dim, kind.degree + 1, map, xi);
  }
}

// How far each coordinate can be from the cell's mean, as no Legendre polynomial passes 1.
static void map_reach(MapKind kind, const double *map, double *reach) {
  const int nodes = map_nodes(kind);
  for (int c = 0; c < kind.dim; c++, map += nodes) {
    reach[c] = 0;
    for (int node = 1; node < nodes; node++) reach[c] += fabs(map[node]);
  }
}

void map_bounds(MapKind kind, const double *map, double *lower, double *upper) {
  map_reach(kind, map, upper);
  for (int c = 0; c < kind.dim; c++, map += map_nodes(kind)) {
    lower[c] = map[0] - upper[c];
    upper[c] += map[0];
  }
}

// A mesher's arithmetic mixes the coordinates, and leaves noise of a thousand units in the last
// place of the cell's size. Files with 16 digits lose some more of the distance from the origin.
void map_rounding(MapKind kind, const double *map, double *rounding) {
  double reach[MAX_DIM] = {0};
  map_reach(kind, map, reach);
  const double noise = 1e-12 * (reach[0] + reach[1] + reach[2]);
  for (int c = 0; c < kind.dim && c < MAX_DIM; c++, map += map_nodes(kind))
    rounding[c] = fmin(noise + 32 * DBL_EPSILON * fabs(map[0]), 1e-2 * reach[c]);
}

double map_rounding_distance(MapKind kind, const double *map) {
  double rounding[MAX_DIM] = {0};
  map_rounding(kind, map, rounding);
  return rounding[0] + rounding[1] + rounding[2];
}

// The coordinates that a cell's entities have exactly.
typedef struct {
  double level[MAX_ENTITIES][MAX_DIM]; // NaN where the entity's corners differ
  double tolerance[MAX_DIM];           // what strays further belongs to a curved entity
} Levels;

static void find_levels(MapKind kind, const double *map, Levels *levels) {
  const double trimmed = 1e-8; // of the reach: covers all the terms that lowering a degree drops
  const double *corners = map + map_corner(kind, 0);
  double reach[MAX_DIM] = {0};
  map_reach(kind, map, reach);
  map_rounding(kind, map, levels->tolerance);
  for (int c = 0; c < kind.dim && c < MAX_DIM; c++)
    levels->tolerance[c] = 4 * levels->tolerance[c] + trimmed * reach[c];
  for (int e = 0, count = integer_power(3, kind.dim); e < count; e++) {
    const int along = entity_axes(e), corner = entity_first_corner(e), step = along & -along;
    const double *low = levels->level[entity_through(corner, along - step)],
                 *high = levels->level[entity_through(corner | step, along - step)];
    for (int c = 0; c < kind.dim && c < MAX_DIM; c++)
      levels->level[e][c] = !along              ? corners[corner * kind.dim + c]
                            : low[c] == high[c] ? low[c]
                                                : NAN;
  }
}

static double levelled(const Levels *levels, int entity, int c, double x) {
  const double level = levels->level[entity][c];
  return fabs(x - level) <= levels->tolerance[c] ? level : x;
}

const MappedPoint *map_grid_evaluate(MapGrid *grid, const double *map) {
  map_grid_jacobians(grid, map);
  if (!grid->reaches_boundary) return grid->points;
  Levels levels = {0};
  find_levels(grid->kind, map, &levels);
  for (int i = 0; i < grid->count; i++)
    for (int c = 0; c < grid->kind.dim; c++)
      grid->points[i].x[c] = levelled(&levels, grid->entities[i], c, grid->points[i].x[c]);
  return grid->points;
}

// P_n is (-1)^n at the low end and 1 at the high one.
static double sum_at_corner(MapKind kind, const double *coefficients, int corner) {
  const int n = kind.degree + 1;
  double sum = 0;
  for (int k = 0; k < (kind.dim == 3 ? n : 1); k++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++, coefficients++) {
        const int odd_axes = i % 2 | j % 2 << 1 | k % 2 << 2;
        sum += count_axes(odd_axes & ~corner) % 2 ? -*coefficients : *coefficients;
      }
  return sum;
}

void map_inherit_corners(MapKind kind, const double *parent, int corner, double *child) {
  Levels levels = {0};
  find_levels(kind, parent, &levels);
  for (int own = 0; own < 1 << kind.dim; own++)
    for (int c = 0; c < kind.dim; c++)
      child[map_corner(kind, own) + c] =
          levelled(&levels, entity_through(corner, corner ^ own), c,
                   sum_at_corner(kind, child + c * map_nodes(kind), own));
}

static double cofactor(const MappedPoint *point, int i, int j) {
  const double *a = point->jacobian[(i + 1) % 3], *b = point->jacobian[(i + 2) % 3];
  return a[(j + 1) % 3] * b[(j + 2) % 3] - a[(j + 2) % 3] * b[(j + 1) % 3];
}

double jacobian_determinant(const MappedPoint *point) {
  const double *first = point->jacobian[0];
  return first[0] * cofactor(point, 0, 0) + first[1] * cofactor(point, 0, 1) +
         first[2] * cofactor(point, 0, 2);
}

void outward_normal(const MappedPoint *point, int facet, double *normal) {
  for (int i = 0; i < MAX_DIM; i++) normal[i] = cofactor(point, i, facet / 2);
  const double scale = (facet % 2 ? 1 : -1) / hypot(hypot(normal[0], normal[1]), normal[2]);
  for (int i = 0; i < MAX_DIM; i++) normal[i] *= scale;
}

static void reorient_coefficients(MapKind kind, Frame frame, const double *map, double *seen) {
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

void map_reorient(MapKind kind, Frame frame, const double *map, double *seen) {
  reorient_coefficients(kind, frame, map, seen);
  for (int corner = 0; corner < 1 << kind.dim; corner++)
    memcpy(seen + map_corner(kind, corner), map + map_corner(kind, frame_corner(frame, corner)),
           (size_t)kind.dim * sizeof(double));
}

// One component at the low end of the last axis. If it is flat there, it is a constant alone.
static void trace_component(MapKind kind, const double *coefficients, double level,
                            double tolerance, double *trace) {
  const int nodes = map_nodes(kind), layer = nodes / (kind.degree + 1);
  memset(trace, 0, (size_t)nodes * sizeof(double));
  for (int k = 0; k <= kind.degree; k++)
    for (int i = 0; i < layer; i++) trace[i] += (k % 2 ? -1 : 1) * coefficients[k * layer + i];
  double stray = fabs(trace[0] - level);
  for (int i = 1; i < layer; i++) stray += fabs(trace[i]);
  if (!(stray <= tolerance)) return;
  memset(trace, 0, (size_t)layer * sizeof(double));
  trace[0] = level;
}

void kernel_geometry(MapKind kind, bool on_facets, Frame frame, const double *map,
                     double *geometry) {
  if (!on_facets) {
    memcpy(geometry, map, (size_t)map_coefficients(kind) * sizeof(double));
    return;
  }
  const int nodes = map_nodes(kind),
            facet = frame_entity(frame, facet_entity(kind.dim, 2 * (kind.dim - 1)));
  Levels levels = {0};
  find_levels(kind, map, &levels);
  reorient_coefficients(kind, frame, map, geometry);
  for (int c = 0; c < kind.dim; c++)
    trace_component(kind, geometry + c * nodes, levels.level[facet][c], levels.tolerance[c],
                    geometry + (kind.dim + c) * nodes);
}

double corner_distance(MapKind kind, const double *map, int corner, int other) {
  const double *a = map + map_corner(kind, corner), *b = map + map_corner(kind, other);
  double square = 0;
  for (int c = 0; c < kind.dim; c++) square += (a[c] - b[c]) * (a[c] - b[c]);
  return sqrt(square);
}
