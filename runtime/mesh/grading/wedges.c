#include "runtime/mesh/grading/wedges.h"

#include <math.h>

static int *sides_across(Pool *pool, const BaseMesh *mesh) {
  const Topology *topology = &mesh->topology;
  const int dim = topology->dim, sides = 2 * dim * mesh->cell_count;
  int *across = NEW_ARRAY(pool, int, sides),
      *seen = NEW_ARRAY(pool, int, topology->start[dim]); // by facet: 1 + its first side
  for (int side = 0; side < sides; side++) {
    int *first =
        &seen[topology_entity(topology, side / (2 * dim), facet_entity(dim, side % (2 * dim)))];
    across[side] = *first - 1;
    if (*first) across[*first - 1] = side;
    *first = side + 1;
  }
  return across;
}

static Wedge wedge_at(int dim, int cell, int entity) {
  Wedge wedge = {cell, entity, {0}};
  for (int a = 0, count = 0; a < dim; a++)
    if (entity_place(entity, a) != PLACE_ALONG)
      wedge.sides[count++] = 2 * dim * cell + 2 * a + (entity_place(entity, a) == PLACE_HIGH);
  return wedge;
}

Wedges wedges_create(Pool *pool, const BaseMesh *mesh) {
  const Topology *topology = &mesh->topology;
  const int dim = topology->dim, per_cell = entities_per_cell(dim),
            first = topology->start[dim - 2], count = topology->start[dim - 1] - first;
  const long total = (long)mesh->cell_count * per_cell;
  int *start = NEW_ARRAY(pool, int, count + 1), *filled = NEW_ARRAY(pool, int, count);
  for (long i = 0; i < total; i++)
    if (count_axes(entity_axes((int)(i % per_cell))) == dim - 2)
      start[topology->entities[i] - first + 1]++;
  for (int ridge = 0; ridge < count; ridge++) start[ridge + 1] += start[ridge];
  Wedge *items = NEW_ARRAY(pool, Wedge, start[count]);
  for (long i = 0; i < total; i++) {
    const int entity = (int)(i % per_cell), ridge = topology->entities[i] - first;
    if (count_axes(entity_axes(entity)) == dim - 2)
      items[start[ridge] + filled[ridge]++] = wedge_at(dim, (int)(i / per_cell), entity);
  }
  return (Wedges){mesh, first, count, start, items, sides_across(pool, mesh)};
}

void entity_middle(int entity, double *xi) {
  static const double places[] = {[PLACE_LOW] = -1, [PLACE_HIGH] = 1, [PLACE_ALONG] = 0};
  for (int a = 0; a < MAX_DIM; a++) xi[a] = places[entity_place(entity, a)];
}

// A collapsed cell has no normal on its lost face, and counts as a right angle.
double wedge_angle(const BaseMesh *mesh, const Wedge *wedge) {
  double xi[MAX_DIM], normals[2][MAX_DIM], cosine = 0;
  entity_middle(wedge->entity, xi);
  const MappedPoint point = map_point(mesh->map, base_cell_map(mesh, wedge->cell), xi);
  for (int s = 0; s < 2; s++)
    outward_normal(&point, wedge->sides[s] % (2 * mesh->map.dim), normals[s]);
  for (int c = 0; c < MAX_DIM; c++) cosine -= normals[0][c] * normals[1][c];
  return isnan(cosine) ? M_PI / 2 : acos(fmax(-1, fmin(1, cosine)));
}

// The ridge's place in the facet, as both of the facet's cells see it. With one cell across a
// period, a facet holds a ridge twice.
static int place_in_facet(const Topology *topology, const Wedge *wedge, int side) {
  const int dim = topology->dim;
  const Frame frame = topology_frame(topology, wedge->cell, facet_entity(dim, side % (2 * dim)));
  int place = 0;
  while (frame_entity(frame, place) != wedge->entity) place++;
  return place;
}

WedgeStep next_wedge(const Wedges *wedges, int ridge, WedgeStep step) {
  const Topology *topology = &wedges->mesh->topology;
  const int left = step.wedge->sides[step.exit], entered = wedges->across[left];
  for (int i = wedges->start[ridge]; i < wedges->start[ridge + 1]; i++)
    for (int s = 0; s < 2; s++) {
      const Wedge *wedge = &wedges->items[i];
      if (wedge->sides[s] == entered &&
          place_in_facet(topology, wedge, entered) == place_in_facet(topology, step.wedge, left))
        return (WedgeStep){wedge, !s};
    }
  return (WedgeStep){NULL, 0};
}
