#include "runtime/mesh/locate.h"

#include "runtime/mesh/cell_tree.h"

#include <math.h>
#include <string.h>

// A point this share of a cell's size outside it is in it.
#define SLACK 1e-8
// Facets that meet at less than 50 degrees may stand for one smooth wall.
#define SMOOTH_COSINE 0.64
// No wall is further from a facet than this share of its cell's size.
#define WIDEST_GAP 0.2
// A point with no larger reference coordinate is in no other cell, whatever the rounding.
#define WELL_INSIDE 0.98

struct Locator {
  Pool *pool;
  const CellTree *tree;         // NULL until the first search
  int *candidates, *neighbours; // room for two searches at a time
  double *remoteness;           // by candidate
  double *wall_gaps;            // [cell][facet]; 0 until it is known
};

Locator *locator_create(Pool *pool) {
  Locator *locator = NEW(pool, Locator);
  locator->pool = pool;
  return locator;
}

static void build_locator(const BaseMesh *mesh) {
  Locator *l = mesh->locator;
  l->candidates = NEW_ARRAY(l->pool, int, mesh->cell_count);
  l->neighbours = NEW_ARRAY(l->pool, int, mesh->cell_count);
  l->remoteness = NEW_ARRAY(l->pool, double, mesh->cell_count);
  l->wall_gaps = NEW_ARRAY(l->pool, double, 2L * mesh->map.dim * mesh->cell_count);
  l->tree = cell_tree_create(l->pool, mesh);
}

// In one cell

static double dot(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static double length(const double *a) { return sqrt(dot(a, a)); }

static void add_multiple(double *to, double factor, const double *from) {
  for (int c = 0; c < MAX_DIM; c++) to[c] += factor * from[c];
}

// The step along `axes` that leaves least of `miss`. Gram-Schmidt keeps the digits of a thin cell,
// which the normal equations would lose.
static void least_squares_step(const MappedPoint *point, int axes, double *miss, double *step) {
  double direction[MAX_DIM][MAX_DIM], combination[MAX_DIM][MAX_DIM] = {{1}, {0, 1}, {0, 0, 1}};
  for (int a = 0; a < MAX_DIM; a++)
    for (int c = 0; c < MAX_DIM; c++) direction[a][c] = point->jacobian[c][a];
  for (int a = 0; a < MAX_DIM; a++) {
    const double square = dot(direction[a], direction[a]);
    if (!has_axis(axes, a) || square == 0) continue;
    const double share = dot(miss, direction[a]) / square;
    add_multiple(miss, -share, direction[a]);
    add_multiple(step, share, combination[a]);
    for (int later = a + 1; later < MAX_DIM; later++) {
      const double overlap = dot(direction[later], direction[a]) / square;
      add_multiple(direction[later], -overlap, direction[a]);
      add_multiple(combination[later], -overlap, combination[a]);
    }
  }
}

static double distance_at(MapKind kind, const double *map, const double *xi, const double *x) {
  const MappedPoint point = map_point(kind, map, xi);
  double miss[MAX_DIM] = {0};
  for (int c = 0; c < kind.dim; c++) miss[c] = x[c] - point.x[c];
  return length(miss);
}

static void entity_middle(int entity, double *xi) {
  static const double by_place[] = {[PLACE_LOW] = -1, [PLACE_HIGH] = 1, [PLACE_ALONG] = 0};
  for (int a = 0; a < MAX_DIM; a++) xi[a] = by_place[entity_place(entity, a)];
}

// The Gauss-Newton method, kept inside the cube.
double map_project(MapKind kind, const double *map, int entity, const double *x, double *xi) {
  enum { MOST_STEPS = 40 };
  entity_middle(entity, xi);
  double moved = INFINITY;
  for (int i = 0; i < MOST_STEPS && moved > 1e-14; i++) {
    const MappedPoint point = map_point(kind, map, xi);
    double miss[MAX_DIM] = {0}, step[MAX_DIM] = {0};
    for (int c = 0; c < kind.dim; c++) miss[c] = x[c] - point.x[c];
    least_squares_step(&point, entity_axes(entity), miss, step);
    moved = 0;
    for (int a = 0; a < kind.dim; a++) {
      const double next = fmin(1, fmax(-1, xi[a] + step[a]));
      moved += fabs(next - xi[a]);
      xi[a] = next;
    }
  }
  return distance_at(kind, map, xi, x);
}

// Of a box that holds the cell.
typedef struct {
  double size, distance; // its diagonal, and how far a point is from it
} Bounds;

static Bounds bounds_from(MapKind kind, const double *map, const double *x) {
  double lower[MAX_DIM], upper[MAX_DIM], diagonal[MAX_DIM] = {0}, outside[MAX_DIM] = {0};
  map_bounds(kind, map, lower, upper);
  for (int c = 0; c < kind.dim; c++) {
    diagonal[c] = upper[c] - lower[c];
    outside[c] = fabs(x[c] - (lower[c] + upper[c]) / 2) - diagonal[c] / 2;
    if (outside[c] < 0) outside[c] = 0;
  }
  return (Bounds){length(diagonal), length(outside)};
}

// A point that only rounding keeps off a facet is put on it, where it has the side's coordinate.
static void settle_on_facets(MapKind kind, const double *map, double *xi) {
  const MappedPoint point = map_point(kind, map, xi);
  double rounding[MAX_DIM] = {0};
  map_rounding(kind, map, rounding);
  for (int a = 0; a < kind.dim; a++) {
    double normal[MAX_DIM], height = 0, noise = 0;
    outward_normal(&point, 2 * a + 1, normal);
    for (int c = 0; c < kind.dim; c++) {
      height += normal[c] * point.jacobian[c][a];
      noise += fabs(normal[c]) * rounding[c];
    }
    if ((1 - fabs(xi[a])) * height <= noise && fabs(xi[a]) > 0.9) xi[a] = copysign(1, xi[a]);
  }
}

bool map_invert(MapKind kind, const double *map, const double *x, double *xi) {
  const Bounds bounds = bounds_from(kind, map, x);
  if (!(bounds.distance <= WIDEST_GAP * bounds.size)) return false;
  const double rounding = map_rounding_distance(kind, map);
  if (bounds.distance > rounding ||
      !(map_project(kind, map, integer_power(3, kind.dim) - 1, x, xi) <= rounding))
    return false;
  settle_on_facets(kind, map, xi);
  return true;
}

// Near a wall

// A point of an exterior facet.
typedef struct {
  int cell, facet;
  double xi[MAX_DIM], distance;
} WallPoint;

static WallPoint nearest_on_facet(const BaseMesh *mesh, int cell, int facet, const double *x) {
  const int whole = facet_entity(mesh->map.dim, facet);
  WallPoint nearest = {.distance = INFINITY};
  for (int part = 0; part <= whole; part++) {
    if (!entity_contains(whole, part)) continue;
    WallPoint at = {.cell = cell, .facet = facet};
    at.distance = map_project(mesh->map, base_cell_map(mesh, cell), part, x, at.xi);
    if (at.distance < nearest.distance) nearest = at;
  }
  return nearest;
}

typedef struct {
  MappedPoint point;
  double normal[MAX_DIM];
} Tangency;

static Tangency tangency_at(const BaseMesh *mesh, int cell, int facet, int entity) {
  double xi[MAX_DIM];
  entity_middle(entity, xi);
  Tangency at = {.point = map_point(mesh->map, base_cell_map(mesh, cell), xi)};
  outward_normal(&at.point, facet, at.normal);
  return at;
}

// A curved facet interpolates its wall. Along an axis on which it is 2 L long and turns by 2 t, a
// parabola misses a circle by L t^3 / 32. The term in t alone lets a point be given to 4 digits.
static double gap_from_curvature(const BaseMesh *mesh, WallPoint at) {
  const int whole = facet_entity(mesh->map.dim, at.facet);
  const Tangency middle = tangency_at(mesh, at.cell, at.facet, whole);
  double gap = 0;
  for (int a = 0; a < mesh->map.dim; a++) {
    if (a == at.facet / 2) continue;
    const int rim = entity_through(entity_first_corner(whole), entity_axes(whole) - (1 << a));
    Tangency end = tangency_at(mesh, at.cell, at.facet, rim);
    const double(*j)[MAX_DIM] = middle.point.jacobian;
    add_multiple(end.normal, -1, middle.normal);
    const double turn = length(end.normal);
    if (turn > 0)
      gap += length((double[]){j[0][a], j[1][a], j[2][a]}) * turn * (0.01 + turn * turn / 8);
  }
  return gap;
}

// How far another facet at the same vertex falls away behind the tangent plane `own`.
static double fall_at_corner(const BaseMesh *mesh, const Tangency *own, int cell, int facet,
                             int corner) {
  const Tangency other = tangency_at(mesh, cell, facet, entity_through(corner, 0));
  if (!(dot(own->normal, other.normal) > SMOOTH_COSINE)) return 0;
  double fall = 0;
  for (int a = 0; a < mesh->map.dim; a++) {
    const double(*j)[MAX_DIM] = other.point.jacobian;
    const double rise = dot(own->normal, (double[]){j[0][a], j[1][a], j[2][a]});
    if (a != facet / 2) fall += fmax(0, has_axis(corner, a) ? 2 * rise : -2 * rise);
  }
  return fall;
}

// The deepest fall of the exterior facets around one corner of a facet.
static double fall_around(const BaseMesh *mesh, WallPoint at, int corner) {
  const int dim = mesh->map.dim, vertex = mesh->vertices[((long)at.cell << dim) + corner];
  const Tangency own = tangency_at(mesh, at.cell, at.facet, entity_through(corner, 0));
  const Locator *l = mesh->locator;
  const int count = cells_near(l->tree, own.point.x, WIDEST_GAP, l->neighbours);
  double fall = 0;
  for (int i = 0; i < count << dim; i++) {
    const int cell = l->neighbours[i >> dim], other = i % (1 << dim);
    if (mesh->vertices[((long)cell << dim) + other] != vertex) continue;
    for (int a = 0; a < dim; a++) {
      const int facet = 2 * a + has_axis(other, a);
      if (mesh->facets[2L * dim * cell + facet].is_exterior)
        fall = fmax(fall, fall_at_corner(mesh, &own, cell, facet, other));
    }
  }
  return fall;
}

static bool is_part_of_element(const BaseMesh *mesh, int cell) {
  return (cell > 0 && mesh->labels[cell - 1] == mesh->labels[cell]) ||
         (cell + 1 < mesh->cell_count && mesh->labels[cell + 1] == mesh->labels[cell]);
}

// On a circle, the next chord falls eight times as far as the arc rises. The facets of a split
// element are smaller than its face, and those around them fall only about as far as the wall
// rises.
static double gap_from_kinks(const BaseMesh *mesh, WallPoint at) {
  const Frame frame = facet_frame(mesh->map.dim, at.facet);
  double fall = 0;
  for (int i = 0; i < 1 << (mesh->map.dim - 1); i++)
    fall = fmax(fall, fall_around(mesh, at, frame_corner(frame, i)));
  return is_part_of_element(mesh, at.cell) ? 1.5 * fall : fall / 4;
}

// How far from an exterior facet a point of the true wall can be.
static double wall_gap(const BaseMesh *mesh, WallPoint at, double size) {
  double *gap = &mesh->locator->wall_gaps[2L * mesh->map.dim * at.cell + at.facet];
  if (*gap == 0)
    *gap = fmax(SLACK * size,
                fmin(WIDEST_GAP * size, gap_from_curvature(mesh, at) + gap_from_kinks(mesh, at)));
  return *gap;
}

// The true wall lies in front of a facet, and not beside it, past an edge of the domain.
static bool could_be_on_wall(const BaseMesh *mesh, WallPoint at, const double *x, double size) {
  if (at.distance <= SLACK * size) return true;
  const MappedPoint point = map_point(mesh->map, base_cell_map(mesh, at.cell), at.xi);
  double normal[MAX_DIM], height = 0;
  outward_normal(&point, at.facet, normal);
  for (int c = 0; c < mesh->map.dim; c++) height += normal[c] * (x[c] - point.x[c]);
  return height >= SMOOTH_COSINE * at.distance && at.distance <= wall_gap(mesh, at, size);
}

// Its distance is infinite if x could not be on the facet's true wall.
static WallPoint point_on_wall(const BaseMesh *mesh, int cell, int facet, const double *x) {
  const WallPoint none = {.cell = cell, .facet = facet, .distance = INFINITY};
  if (!mesh->facets[2L * mesh->map.dim * cell + facet].is_exterior) return none;
  const Bounds bounds = bounds_from(mesh->map, base_cell_map(mesh, cell), x);
  const double gap = wall_gap(mesh, none, bounds.size);
  if (bounds.distance > gap || isinf(cell_remoteness(mesh->locator->tree, cell, x, gap)))
    return none;
  const WallPoint at = nearest_on_facet(mesh, cell, facet, x);
  return could_be_on_wall(mesh, at, x, bounds.size) ? at : none;
}

static int locate_on_wall(const BaseMesh *mesh, const double *x, double *xi) {
  const Locator *l = mesh->locator;
  const int count = cells_near(l->tree, x, WIDEST_GAP, l->candidates);
  WallPoint nearest = {.cell = -1, .distance = INFINITY};
  for (int i = 0; i < count; i++)
    for (int facet = 0; facet < 2 * mesh->map.dim; facet++) {
      const WallPoint at = point_on_wall(mesh, l->candidates[i], facet, x);
      if (at.distance < nearest.distance ||
          (at.distance == nearest.distance && at.cell < nearest.cell))
        nearest = at;
    }
  if (nearest.cell < 0) return -1;
  memcpy(xi, nearest.xi, sizeof nearest.xi);
  settle_on_facets(mesh->map, base_cell_map(mesh, nearest.cell), xi);
  return nearest.cell;
}

// In the whole mesh

// Curved cells whose nodes differ a little leave slits between them, and a periodic side is no
// wall.
static int locate_within_slack(const BaseMesh *mesh, const double *x, double *xi) {
  const Locator *l = mesh->locator;
  const int count = cells_near(l->tree, x, SLACK, l->candidates);
  for (const int *cell = l->candidates; cell < l->candidates + count; cell++) {
    const double *map = base_cell_map(mesh, *cell),
                 slack = SLACK * bounds_from(mesh->map, map, x).size;
    if (isfinite(cell_remoteness(l->tree, *cell, x, slack)) &&
        map_project(mesh->map, map, integer_power(3, mesh->map.dim) - 1, x, xi) <= slack)
      return *cell;
  }
  return -1;
}

// The cells that may hold x, the likeliest first.
static int rank_candidates(const Locator *l, const double *x) {
  const int near = cells_near(l->tree, x, 0, l->neighbours);
  int count = 0;
  for (int i = 0; i < near; i++) {
    const double remoteness = cell_remoteness(l->tree, l->neighbours[i], x, 0);
    if (isinf(remoteness)) continue;
    int place = count++;
    for (; place && l->remoteness[place - 1] > remoteness; place--) {
      l->remoteness[place] = l->remoteness[place - 1];
      l->candidates[place] = l->candidates[place - 1];
    }
    l->remoteness[place] = remoteness;
    l->candidates[place] = l->neighbours[i];
  }
  return count;
}

static bool is_well_inside(int dim, const double *xi) {
  for (int a = 0; a < dim; a++)
    if (fabs(xi[a]) > WELL_INSIDE) return false;
  return true;
}

static int locate_inside(const BaseMesh *mesh, const double *x, double *xi) {
  const int count = rank_candidates(mesh->locator, x), *cells = mesh->locator->candidates;
  int first = -1;
  for (int i = 0; i < count; i++) {
    double found[MAX_DIM];
    if ((first >= 0 && cells[i] > first) ||
        !map_invert(mesh->map, base_cell_map(mesh, cells[i]), x, found))
      continue;
    first = cells[i];
    memcpy(xi, found, sizeof found);
    if (is_well_inside(mesh->map.dim, xi)) break;
  }
  return first;
}

int locate_in_base(const BaseMesh *mesh, const double *x, double *xi) {
  if (!mesh->locator->tree) build_locator(mesh);
  int cell = locate_inside(mesh, x, xi);
  if (cell < 0) cell = locate_on_wall(mesh, x, xi);
  return cell >= 0 ? cell : locate_within_slack(mesh, x, xi);
}
