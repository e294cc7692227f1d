#include "runtime/mesh/refine.h"

#include <math.h>
#include <string.h>

// Along one axis of an ancestor, the vertices and edges of its descendants take turns at the places
// 0 to 2^(levels + 1). An ancestor's entity of dimension m holds a block of (2^(levels + 1) - 1)^m
// refined ones, in its own frame, and so every cell around it finds the same numbers and frames.

static long first_refined(const Topology *base, int levels, int entity, int m) {
  long first = 0, block = 1;
  for (int lower = 0; lower < m; lower++, block *= (2 << levels) - 1)
    first += (base->start[lower + 1] - base->start[lower]) * block;
  return first + (entity - base->start[m]) * block;
}

long refined_entity_count(const Topology *base, int levels) {
  return first_refined(base, levels, base->start[base->dim + 1], base->dim);
}

// An entity keeps the order and the directions of the axes of the ancestor's entity that holds it.
static Frame inherited_frame(int dim, int entity, Frame holder) {
  Frame frame = OWN_FRAME;
  int count = 0;
  for (int i = 0; i < dim; i++) {
    if (!has_axis(entity_axes(entity), holder.axis[i])) continue;
    frame.flips |= has_axis(holder.flips, i) << count;
    frame.axis[count++] = holder.axis[i];
  }
  for (int a = 0; a < dim; a++) {
    if (has_axis(entity_axes(entity), a)) continue;
    frame.flips |= has_axis(entity_first_corner(entity), a) << count;
    frame.axis[count++] = a;
  }
  return frame;
}

// `origin` has the places of the refined cell's corner 0.
static void refine_entity(const Topology *base, int levels, int ancestor, const int *origin, int e,
                          RefinedCell *cell) {
  static const int by_place[] = {[PLACE_LOW] = 0, [PLACE_ALONG] = 1, [PLACE_HIGH] = 2};
  const int end = 2 << levels;
  int places[MAX_DIM] = {0}, corner = 0, along = 0;
  for (int a = 0; a < base->dim; a++) {
    places[a] = origin[a] + by_place[entity_place(e, a)];
    corner |= (places[a] == end) << a;
    along |= (places[a] > 0 && places[a] < end) << a;
  }
  const int holder = entity_through(corner, along), m = count_axes(along);
  const Frame frame = topology_frame(base, ancestor, holder);
  long within = 0;
  for (int i = m - 1; i >= 0; i--) {
    const int place = places[frame.axis[i]];
    within = within * (end - 1) + (has_axis(frame.flips, i) ? end - place : place) - 1;
  }
  cell->entities[e] =
      first_refined(base, levels, topology_entity(base, ancestor, holder), m) + within;
  cell->frames[e] = (unsigned char)frame_code(inherited_frame(base->dim, e, frame));
}

void refine_topology(const Topology *base, int levels, int serial, RefinedCell *cell) {
  const int dim = base->dim, per_cell = entities_per_cell(dim);
  if (levels == 0) {
    for (int e = 0; e < per_cell; e++) cell->entities[e] = topology_entity(base, serial, e);
    memcpy(cell->frames, base->frames + (long)serial * per_cell, (size_t)per_cell);
    return;
  }
  int origin[MAX_DIM] = {0};
  for (int level = 0; level < levels; level++)
    for (int a = 0; a < dim; a++) origin[a] += has_axis(serial >> dim * level, a) * (2 << level);
  for (int e = 0; e < per_cell; e++)
    refine_entity(base, levels, serial >> dim * levels, origin, e, cell);
}

// Each axis of an entity is cut in 2^levels edges, with one vertex fewer between them.
void count_refined_entities(const BaseMesh *base, int levels, double counts[MAX_DIM + 1]) {
  const int *start = base->topology.start;
  const double edges = ldexp(1, levels);
  for (int m = 0; m <= MAX_DIM; m++) counts[m] = 0;
  for (int m = 0; m <= MAX_DIM; m++)
    for (int along = 0; along < 1 << m; along++) {
      const int refined = count_axes(along);
      counts[refined] +=
          (start[m + 1] - start[m]) * pow(edges, refined) * pow(edges - 1, m - refined);
    }
}

Matrix legendre_restriction(Pool *pool, int degree, int half) {
  const Quadrature q = quadrature_create(pool, (Rule){RULE_GAUSS, degree + 1});
  const Matrix from_values = legendre_from_values(pool, q.points, q.count);
  for (int i = 0; i < q.count; i++) q.points[i] = (q.points[i] + (half ? 1 : -1)) / 2;
  const Matrix restriction =
      matrix_product(pool, from_values, legendre_table(pool, degree, q.points, q.count, false));
  // Exact zeros keep the large constant term out of the small others.
  for (int row = 1; row <= degree; row++)
    for (int column = 0; column < row; column++) *matrix_at(restriction, row, column) = 0;
  return restriction;
}

struct Descent {
  const BaseMesh *base;
  int levels;
  Matrix halves[2];
  int last;     // the serial of the cell before, or -1
  double *maps; // [level - 1]: of that cell's ancestors, and its own
  double *work;
};

Descent *descent_create(Pool *pool, const BaseMesh *base, int levels) {
  const MapKind kind = base->map;
  Descent *descent = NEW(pool, Descent);
  *descent =
      (Descent){.base = base,
                .levels = levels,
                .halves = {legendre_restriction(pool, kind.degree, 0),
                           legendre_restriction(pool, kind.degree, 1)},
                .last = -1,
                .maps = NEW_ARRAY(pool, double, levels *map_size(kind)),
                .work = NEW_ARRAY(pool, double, tensor_work_size(kind.dim, kind.degree + 1))};
  return descent;
}

static void restrict_map(const Descent *descent, const double *parent, int corner, double *child) {
  const MapKind kind = descent->base->map;
  const int nodes = map_nodes(kind);
  Matrix halves[MAX_DIM];
  for (int a = 0; a < MAX_DIM; a++) halves[a] = descent->halves[has_axis(corner, a)];
  for (int c = 0; c < kind.dim; c++)
    tensor_apply(kind.dim, halves, parent + c * nodes, child + c * nodes, descent->work);
  map_inherit_corners(kind, parent, corner, child);
}

const double *descend_to_cell(Descent *descent, int serial) {
  const MapKind kind = descent->base->map;
  const double *parent = base_cell_map(descent->base, serial >> kind.dim * descent->levels);
  for (int level = 1; level <= descent->levels; level++) {
    const int shift = kind.dim * (descent->levels - level);
    double *child = descent->maps + (level - 1) * map_size(kind);
    if (descent->last < 0 || serial >> shift != descent->last >> shift)
      restrict_map(descent, parent, (serial >> shift) % (1 << kind.dim), child);
    parent = child;
  }
  descent->last = serial;
  return parent;
}
