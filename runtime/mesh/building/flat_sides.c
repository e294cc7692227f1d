#include "runtime/mesh/building/flat_sides.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// One coordinate of a corner of a flat facet.
typedef struct {
  double value, rounding;
  int vertex;
} Reading;

typedef struct {
  Reading *items;
  int count;
} Readings;

static void read_facet(Pool *pool, const BaseMesh *mesh, int cell, int facet, Readings *readings) {
  const int dim = mesh->map.dim;
  const double *map = base_cell_map(mesh, cell);
  const Frame frame = facet_frame(dim, facet);
  double rounding[MAX_DIM];
  map_rounding(mesh->map, map, rounding);
  for (int c = 0; c < dim; c++) {
    Reading corners[MAX_CORNERS / 2];
    bool is_flat = true;
    for (int i = 0; i < 1 << (dim - 1); i++) {
      const int corner = frame_corner(frame, i);
      corners[i] = (Reading){map[map_corner(mesh->map, corner) + c], rounding[c],
                             mesh->vertices[((long)cell << dim) + corner]};
      is_flat &= fabs(corners[i].value - corners[0].value) <= rounding[c];
    }
    if (!is_flat) continue;
    for (int i = 0; i < 1 << (dim - 1); i++)
      *APPEND(pool, readings[c].items, readings[c].count) = corners[i];
  }
}

static int compare_values(const void *a, const void *b) {
  const double x = ((const Reading *)a)->value, y = ((const Reading *)b)->value;
  return (x > y) - (x < y);
}

// Whether a person could have typed the number.
static bool is_round(double value) {
  char text[32];
  snprintf(text, sizeof text, "%.12g", value);
  return strtod(text, NULL) == value;
}

// Of sorted readings that differ by rounding: zero, or else a round value, or else the commonest.
static double intended_value(const Reading *readings, int count) {
  double best = 0;
  for (int i = 0, run = 0, best_score = 0; i < count; i++) {
    const double value = readings[i].value;
    if (fabs(value) <= readings[i].rounding) return 0;
    run++;
    if (i + 1 < count && readings[i + 1].value == value) continue;
    const int score = run + (run < count && is_round(value) ? count : 0);
    if (score > best_score) {
      best_score = score;
      best = value;
    }
    run = 0;
  }
  return best;
}

// By vertex: the value of its side, with no rounding allowed if it is on none.
static const Reading *find_sides(Pool *pool, const BaseMesh *mesh, Readings readings) {
  Reading *sides = NEW_ARRAY(pool, Reading, mesh->vertex_count), *r = readings.items;
  qsort(r, (size_t)readings.count, sizeof *r, compare_values);
  for (int first = 0, end = 0; first < readings.count; first = end) {
    while (end < readings.count &&
           r[end].value - r[first].value <= r[first].rounding + r[end].rounding)
      end++;
    const double value = intended_value(r + first, end - first);
    for (int i = first; i < end; i++)
      sides[r[i].vertex] = (Reading){value, 2 * r[i].rounding, r[i].vertex};
  }
  return sides;
}

void level_flat_sides(Pool *pool, BaseMesh *mesh) {
  const int dim = mesh->map.dim;
  const long size = map_size(mesh->map), first_corner = map_corner(mesh->map, 0);
  Readings readings[MAX_DIM] = {{0}};
  for (int side = 0; side < 2 * dim * mesh->cell_count; side++)
    if (mesh->facets[side].is_exterior || mesh->facets[side].groups)
      read_facet(pool, mesh, side / (2 * dim), side % (2 * dim), readings);
  for (int c = 0; c < dim; c++) {
    if (!readings[c].items) continue;
    const Reading *sides = find_sides(pool, mesh, readings[c]);
    for (long i = 0; i < (long)mesh->cell_count << dim; i++) {
      const Reading *side = &sides[mesh->vertices[i]];
      if (side->rounding == 0) continue;
      double *x = &mesh->maps[(i >> dim) * size + first_corner + dim * (i & ((1 << dim) - 1)) + c];
      if (fabs(*x - side->value) <= side->rounding) *x = side->value;
    }
  }
}
