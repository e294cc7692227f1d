#include "runtime/mesh/search/locate.h"

#include "runtime/mesh/search/cell_tree.h"

#include <math.h>
#include <string.h>

// A point this share of a cell's size outside it is in it.
#define SLACK 1e-8
// Facets that meet at less than 50 degrees may stand for one smooth wall.
#define SMOOTH_COSINE 0.64
// No wall is further from a facet than this share of its cell's size.
#define WIDEST_GAP 0.2
// A point with no larger reference coordinate is in no other cell, whatever the rounding.
#define WELL_INSIDE 0.9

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

// The Gauss-Newton method, kept inside the cube. It stops once the next step would be rounding,
// even if the steps shrank no faster than they last did.
double map_project(MapKind kind, const double *map, int entity, const double *x, double *xi) {
  enum { MOST_STEPS = 40 };
  entity_middle(entity, xi);
  double moved = 0;
  for (int i = 0; i < MOST_STEPS; i++) {
    const MappedPoint point = map_point(kind, map, xi);
    double miss[MAX_DIM] = {0}, step[MAX_DIM] = {0};
    for (int c = 0; c < kind.dim; c++) miss[c] = x[c] - point.x[c];
    least_squares_step(&point, entity_axes(entity), miss, step);
    const double moved_before = moved;
    moved = 0;
    for (int a = 0; a < kind.dim; a++) {
      const double next = fmin(1, fmax(-1, xi[a] + step[a]));
      moved += fabs(next - xi[a]);
      xi[a] = next;
    }
    if (moved * moved <= 1e-14 * fmax(moved, moved_before)) break;
  }
  return distance_at(kind, map, xi, x);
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
    if ((1 - fabs(xi[a])) * height <= noise && fabs(xi[a]) > WELL_INSIDE)
      xi[a] = copysign(1, xi[a]);
  }
}

static bool is_well_inside(int dim, const double *xi) {
  for (int a = 0; a < dim; a++)
    if (fabs(xi[a]) > WELL_INSIDE) return false;
  return true;
}

static double distance_from_cell(MapKind kind, const double *map, const double *x, double *xi) {
  return map_project(kind, map, entities_per_cell(kind.dim) - 1, x, xi);
}

bool map_invert(MapKind kind, const double *map, const double *x, double *xi) {
  if (!(distance_from_cell(kind, map, x, xi) <= map_rounding_distance(kind, map))) return false;
  settle_on_facets(kind, map, xi);
  return true;
}

// Near a wall

// A point of an exterior facet.
typedef struct {
  int cell, facet;
  double xi[MAX_DIM], distance;
} WallPoint;

// Where the search is held back by the facet's rim, the nearest point is on an edge that holds it.
static WallPoint nearest_on_facet(const BaseMesh *mesh, int cell, int facet, const double *x) {
  const int whole = facet_entity(mesh->map.dim, facet);
  const double *map = base_cell_map(mesh, cell);
  WallPoint first = {.cell = cell, .facet = facet};
  first.distance = map_project(mesh->map, map, whole, x, first.xi);
  WallPoint nearest = first, at = first;
  for (int a = 0; a < mesh->map.dim; a++) {
    if (a == facet / 2 || fabs(first.xi[a]) < 1) continue;
    const int corner = entity_first_corner(whole) | (first.xi[a] > 0) << a;
    at.distance = map_project(mesh->map, map, entity_through(corner, entity_axes(whole) - (1 << a)),
                              x, at.xi);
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

// The result's distance is infinite if x could not be on the facet's true wall.
static WallPoint point_on_wall(const BaseMesh *mesh, int cell, int facet, const double *x) {
  const WallPoint none = {.cell = cell, .facet = facet, .distance = INFINITY};
  if (!mesh->facets[2L * mesh->map.dim * cell + facet].is_exterior) return none;
  const CellTree *tree = mesh->locator->tree;
  const double size = cell_size(tree, cell);
  if (isinf(cell_remoteness(tree, cell, x, wall_gap(mesh, none, size)))) return none;
  const WallPoint at = nearest_on_facet(mesh, cell, facet, x);
  return could_be_on_wall(mesh, at, x, size) ? at : none;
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

// The cells that may hold x, the likeliest first.
static int rank_candidates(const Locator *l, const double *x) {
  const int near = cells_near(l->tree, x, SLACK, l->neighbours);
  int count = 0;
  for (int i = 0; i < near; i++) {
    const int cell = l->neighbours[i];
    const double remoteness = cell_remoteness(l->tree, cell, x, SLACK * cell_size(l->tree, cell));
    if (isinf(remoteness)) continue;
    int place = count++;
    for (; place && l->remoteness[place - 1] > remoteness; place--) {
      l->remoteness[place] = l->remoteness[place - 1];
      l->candidates[place] = l->candidates[place - 1];
    }
    l->remoteness[place] = remoteness;
    l->candidates[place] = cell;
  }
  return count;
}

typedef struct {
  int cell; // -1 for none
  double xi[MAX_DIM];
} Find;

// The first cell that holds x, and failing that, one that misses it by no more than the slack.
static void search_cells(const BaseMesh *mesh, const double *x, Find *inside, Find *beside) {
  const Locator *l = mesh->locator;
  const int count = rank_candidates(l, x);
  for (int i = 0; i < count; i++) {
    Find at = {.cell = l->candidates[i]};
    if (inside->cell >= 0 && at.cell > inside->cell) continue;
    const double *map = base_cell_map(mesh, at.cell),
                 distance = distance_from_cell(mesh->map, map, x, at.xi);
    if (distance <= SLACK * cell_size(l->tree, at.cell)) *beside = at;
    if (!(distance <= cell_rounding(l->tree, at.cell))) continue;
    *inside = at;
    if (is_well_inside(mesh->map.dim, at.xi)) return;
    settle_on_facets(mesh->map, map, inside->xi);
  }
}

// The slack serves curved cells whose nodes differ a little, which leave slits between them, and
// periodic sides, which are no walls.
int locate_in_base(const BaseMesh *mesh, const double *x, double *xi) {
  if (!mesh->locator->tree) build_locator(mesh);
  Find inside = {.cell = -1}, beside = {.cell = -1};
  search_cells(mesh, x, &inside, &beside);
  const int on_wall = inside.cell < 0 ? locate_on_wall(mesh, x, xi) : -1;
  if (on_wall >= 0) return on_wall;
  const Find *found = inside.cell >= 0 ? &inside : &beside;
  memcpy(xi, found->xi, sizeof found->xi);
  return found->cell;
}
