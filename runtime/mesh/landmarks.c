#include "runtime/mesh/landmarks.h"

#include <math.h>
#include <stdlib.h>

// Two places are one within this share of a cell's shortest edge, so four digits name a vertex.
#define NEARNESS 1e-3

enum { PROJECTION_STEPS = 30 };

const Landmark *find_landmark(const BaseMesh *mesh, const Region *region) {
  const Landmark *by_tag = NULL;
  if (!mesh->landmark_count || search_group(mesh, region, false) >= 0) return NULL;
  for (const Landmark *l = mesh->landmarks; l < mesh->landmarks + mesh->landmark_count; l++) {
    char *end;
    if (!region->is_tag && l->name && string_equal(l->name, region->name)) return l;
    if (strtol(region->name, &end, 10) != l->tag || *end || end == region->name) continue;
    if (by_tag)
      fail_input("%s: the tag %d means both points and curves of %s; give them names",
                 region->place, l->tag, mesh->name);
    by_tag = l;
  }
  return by_tag;
}

Landmark *landmarks_scaled(Pool *pool, const BaseMesh *mesh, double scale) {
  if (!mesh->landmark_count) return NULL;
  Landmark *copies = pool_copy(pool, mesh->landmarks, (size_t)mesh->landmark_count, sizeof *copies);
  for (Landmark *l = copies; l < copies + mesh->landmark_count; l++) {
    l->stretches = pool_copy(pool, l->stretches, (size_t)l->stretch_count, sizeof(Stretch));
    for (Stretch *s = l->stretches; s < l->stretches + l->stretch_count; s++) {
      s->nodes = pool_copy(pool, s->nodes, (size_t)s->node_count, sizeof *s->nodes);
      for (int i = 0; i < MAX_DIM * s->node_count; i++) s->nodes[i / MAX_DIM][i % MAX_DIM] *= scale;
    }
  }
  return copies;
}

static double distance(const double *a, const double *b) {
  return hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
}

static double chord_length(const Stretch *s) {
  return distance(s->nodes[0], s->nodes[s->node_count - 1]);
}

// Lagrange's interpolation, with t from 0 to 1.
static void stretch_point(const Stretch *s, double t, double *x) {
  for (int a = 0; a < MAX_DIM; a++) x[a] = 0;
  for (int i = 0; i < s->node_count; i++) {
    double weight = 1;
    for (int j = 0; j < s->node_count; j++)
      if (j != i) weight *= (t * (s->node_count - 1) - j) / (i - j);
    for (int a = 0; a < MAX_DIM; a++) x[a] += weight * s->nodes[i][a];
  }
}

// Steps along the chord lead to x if that is on the stretch.
static bool is_on_stretch(const Stretch *s, const double *x, double reach) {
  const double *first = s->nodes[0], *last = s->nodes[s->node_count - 1], length = chord_length(s);
  if (distance(x, first) > 2 * length + reach) return false;
  double t = 0.5, at[MAX_DIM];
  for (int step = 0; step < PROJECTION_STEPS; step++) {
    stretch_point(s, t, at);
    if (distance(x, at) <= reach) return true;
    for (int a = 0; a < MAX_DIM; a++)
      t += (x[a] - at[a]) * (last[a] - first[a]) / (length * length);
    t = fmin(fmax(t, 0), 1);
  }
  return false;
}

// A cell's vertices and the middles of its edges, by entity.
typedef struct {
  double middles[MAX_ENTITIES][MAX_DIM];
  double reach;
} Skeleton;

static int end_of_edge(int edge, int end) {
  return entity_through(entity_first_corner(edge) | end * entity_axes(edge), 0);
}

static double edge_length(const Skeleton *s, int edge) {
  return distance(s->middles[end_of_edge(edge, 0)], s->middles[end_of_edge(edge, 1)]);
}

static Skeleton skeleton_of(const BaseMesh *mesh, MapGrid *grid, int cell) {
  const MappedPoint *points = map_grid_evaluate(grid, base_cell_map(mesh, cell));
  const int count = entities_per_cell(mesh->map.dim);
  Skeleton s = {.reach = INFINITY};
  for (int e = 0; e < count; e++)
    for (int a = 0; a < mesh->map.dim; a++) s.middles[e][a] = points[e].x[a];
  for (int e = 0; e < count; e++)
    if (count_axes(entity_axes(e)) == 1 && edge_length(&s, e) > 0)
      s.reach = fmin(s.reach, NEARNESS * edge_length(&s, e));
  return s;
}

// The first stretch that holds the point, or -1.
static int stretch_at(const Landmark *landmark, const double *x, double reach) {
  for (int i = 0; i < landmark->stretch_count; i++)
    if (is_on_stretch(&landmark->stretches[i], x, reach)) return i;
  return -1;
}

static bool has_ends_on(const Landmark *landmark, const Skeleton *s, int edge) {
  return stretch_at(landmark, s->middles[end_of_edge(edge, 0)], s->reach) >= 0 &&
         stretch_at(landmark, s->middles[end_of_edge(edge, 1)], s->reach) >= 0;
}

static _Noreturn void fail_off_vertices(const BaseMesh *mesh, MapGrid *grid, const double *x,
                                        const char *place) {
  double nearest[MAX_DIM] = {INFINITY};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const Skeleton s = skeleton_of(mesh, grid, cell);
    for (int corner = 0; corner < 1 << mesh->map.dim; corner++) {
      const double *vertex = s.middles[entity_through(corner, 0)];
      if (distance(vertex, x) >= distance(nearest, x)) continue;
      for (int a = 0; a < MAX_DIM; a++) nearest[a] = vertex[a];
    }
  }
  fail_input(
      "%s: the point (%.6g, %.6g, %.6g) is no vertex of %s before refinement; the nearest is "
      "(%.9g, %.9g, %.9g)",
      place, x[0], x[1], x[2], mesh->name, nearest[0], nearest[1], nearest[2]);
}

CellEntities entities_at_landmark(Pool *pool, const BaseMesh *mesh, const Landmark *landmark,
                                  const char *place) {
  static const double places[] = {[PLACE_LOW] = -1, [PLACE_HIGH] = 1, [PLACE_ALONG] = 0};
  Pool *scratch = pool_create(pool);
  MapGrid *grid = map_grid_create(scratch, mesh->map, (const double *[]){places, places, places},
                                  (int[]){3, 3, 3});
  // By stretch: the length of its edges, or 1 for a point that is met. A periodic image counts too.
  double *covered = NEW_ARRAY(scratch, double, landmark->stretch_count);
  KeyMap *counted = keymap_create(scratch, 2 * sizeof(int));
  CellEntities found = {0};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const Skeleton s = skeleton_of(mesh, grid, cell);
    for (int e = 0; e < entities_per_cell(mesh->map.dim); e++) {
      if (count_axes(entity_axes(e)) != landmark->dim) continue;
      const int stretch = stretch_at(landmark, s.middles[e], s.reach),
                known = keymap_count(counted);
      if (stretch < 0 || (landmark->dim && !has_ends_on(landmark, &s, e))) continue;
      *APPEND(pool, found.items, found.count) = (CellEntity){cell, e};
      if (keymap_intern(counted, (int[]){stretch, topology_entity(&mesh->topology, cell, e)}) ==
          known)
        covered[stretch] += landmark->dim ? edge_length(&s, e) : 1;
    }
  }
  for (int i = 0; i < landmark->stretch_count; i++) {
    const Stretch *s = &landmark->stretches[i];
    const double *x = s->nodes[0];
    if (!landmark->dim && covered[stretch_at(landmark, x, 0)] == 0)
      fail_off_vertices(mesh, grid, x, place);
    if (covered[i] < (1 - 2 * NEARNESS) * chord_length(s))
      fail_input("%s: the line from (%.6g, %.6g, %.6g) does not run along whole edges of %s", place,
                 x[0], x[1], x[2], mesh->name);
  }
  pool_destroy(scratch);
  return found;
}
