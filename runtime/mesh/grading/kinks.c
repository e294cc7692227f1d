#include "runtime/mesh/grading/kinks.h"

#include "runtime/mesh/disjoint_sets.h"

#include <math.h>

#define DEGREES (M_PI / 180)

// What is left of a kink between straight facets of one plane, and between curved elements of one
// smooth wall.
#define STRAIGHT_NOISE (0.01 * DEGREES)
#define CURVED_NOISE (5 * DEGREES)

// The greatest kink that is faceting beside one narrow patch, and between two. Gmsh gives a circle
// at least seven sides, which kink by 51.4 degrees.
#define KINK_BESIDE_NARROW (31 * DEGREES)
#define KINK_BETWEEN_NARROW (55 * DEGREES)

// A coarse wall has odd kinks of more than that. They are faceting up to this angle, if they lie
// between narrow patches that are smoothly connected some other way.
#define KINK_WITHIN_WALL (80 * DEGREES)

typedef struct {
  int facet_count;
  double angle;  // away from flat; infinite unless just two facets of the surface meet
  int facets[2]; // in the topology
} Kink;

static int facet_of_side(const Topology *topology, int side) {
  const int facets = 2 * topology->dim;
  return topology_entity(topology, side / facets, facet_entity(topology->dim, side % facets));
}

// Walks from one facet of the surface to the next.
static Kink measure_kink(const Wedges *wedges, int ridge, const bool *is_surface) {
  const Topology *topology = &wedges->mesh->topology;
  WedgeStep step = {NULL, 0};
  int halves = 0; // each interior facet is met twice
  for (int i = wedges->start[ridge]; i < wedges->start[ridge + 1]; i++)
    for (int s = 0; s < 2; s++) {
      const int side = wedges->items[i].sides[s];
      if (!is_surface[side]) continue;
      halves += wedges->across[side] < 0 ? 2 : 1;
      step = (WedgeStep){&wedges->items[i], !s};
    }
  const Kink none = {halves / 2, INFINITY, {0}};
  if (halves != 4) return none;
  Kink kink = {2, -M_PI, {facet_of_side(topology, step.wedge->sides[!step.exit])}};
  for (; step.wedge; step = next_wedge(wedges, ridge, step)) {
    kink.angle += wedge_angle(wedges->mesh, step.wedge);
    if (!is_surface[step.wedge->sides[step.exit]]) continue;
    kink.angle = fabs(kink.angle);
    kink.facets[1] = facet_of_side(topology, step.wedge->sides[step.exit]);
    return kink;
  }
  return none;
}

// Sets a flag for each vertex of one entity of a cell, or tells whether any has one.
static bool flag_vertices(const Topology *topology, int cell, int entity, bool *flags, bool sets) {
  bool any = false;
  for (int corner = 0; corner < 1 << topology->dim; corner++) {
    if (!entity_contains(entity, entity_through(corner, 0))) continue;
    bool *flag = &flags[topology_entity(topology, cell, entity_through(corner, 0))];
    *flag |= sets;
    any |= *flag;
  }
  return any;
}

// By the root of a patch.
static const bool *find_wide_patches(Pool *pool, const Wedges *wedges, const bool *is_surface,
                                     const Kink *kinks, double noise, DisjointSets patches) {
  const Topology *topology = &wedges->mesh->topology;
  const int dim = topology->dim;
  bool *is_on_kink = NEW_ARRAY(pool, bool, topology->start[1]),
       *is_wide = NEW_ARRAY(pool, bool, topology->start[dim]);
  for (int ridge = 0; ridge < wedges->count; ridge++) {
    const Wedge *wedge = &wedges->items[wedges->start[ridge]];
    if (kinks[ridge].angle <= noise)
      unite_sets(patches, kinks[ridge].facets[0], kinks[ridge].facets[1]);
    else if (kinks[ridge].angle <= KINK_BETWEEN_NARROW)
      flag_vertices(topology, wedge->cell, wedge->entity, is_on_kink, true);
  }
  for (int side = 0; side < 2 * dim * wedges->mesh->cell_count; side++)
    if (is_surface[side] && !flag_vertices(topology, side / (2 * dim),
                                           facet_entity(dim, side % (2 * dim)), is_on_kink, false))
      is_wide[set_root(patches, facet_of_side(topology, side))] = true;
  return is_wide;
}

static RidgeKind kind_of(const Kink *kink, double greatest_smooth) {
  if (kink->facet_count == 2) return kink->angle > greatest_smooth ? RIDGE_SHARP : RIDGE_SMOOTH;
  return kink->facet_count == 0 ? RIDGE_APART : kink->facet_count == 1 ? RIDGE_RIM : RIDGE_BRANCH;
}

Kinks find_kinks(Pool *pool, const Wedges *wedges, const bool *is_surface) {
  const BaseMesh *mesh = wedges->mesh;
  const double noise = mesh->map.degree > 1 ? CURVED_NOISE : STRAIGHT_NOISE,
               limits[] = {KINK_BETWEEN_NARROW, KINK_BESIDE_NARROW, noise};
  Kinks found = {NEW_ARRAY(pool, RidgeKind, wedges->count), false, noise};
  Pool *scratch = pool_create(pool);
  Kink *kinks = NEW_ARRAY(scratch, Kink, wedges->count);
  for (int ridge = 0; ridge < wedges->count; ridge++)
    kinks[ridge] = measure_kink(wedges, ridge, is_surface);
  const DisjointSets patches = disjoint_sets_create(scratch, mesh->topology.start[mesh->map.dim]);
  const bool *is_wide = find_wide_patches(scratch, wedges, is_surface, kinks, noise, patches);
  int *wide_counts = NEW_ARRAY(scratch, int, wedges->count);
  for (int i = 0; i < 2 * wedges->count; i++)
    wide_counts[i / 2] += is_wide[set_root(patches, kinks[i / 2].facets[i % 2])];
  for (int ridge = 0; ridge < wedges->count; ridge++) {
    const Kink *kink = &kinks[ridge];
    found.kinds[ridge] = kind_of(kink, limits[wide_counts[ridge]]);
    if (found.kinds[ridge] != RIDGE_SMOOTH || kink->angle <= noise) continue;
    found.has_faceting = true;
    found.angle_doubt = fmax(found.angle_doubt, kink->angle / 2);
    if (wide_counts[ridge] == 0) unite_sets(patches, kink->facets[0], kink->facets[1]);
  }
  for (int ridge = 0; ridge < wedges->count; ridge++) {
    const Kink *kink = &kinks[ridge];
    if (wide_counts[ridge] == 0 && kink->angle <= KINK_WITHIN_WALL &&
        set_root(patches, kink->facets[0]) == set_root(patches, kink->facets[1]))
      found.kinds[ridge] = RIDGE_SMOOTH;
  }
  pool_destroy(scratch);
  return found;
}
