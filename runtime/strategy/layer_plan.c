#include "runtime/strategy/layer_plan.h"

#include "runtime/mesh/grading/wedges.h"
#include "runtime/singularities/edge_ends.h"

#include <math.h>

// At degree p a cell resolves a ridge down to about 1/p^2 of its size, which at the degrees that go
// with many layers is as good as this many layers.
enum { LAYERS_IN_DEGREE = 3 };

// The vertex at which an edge ends is weak, and matters once the edge has this many layers.
enum { LAYERS_FOR_ENDS = 5 };

// With n layers of ratio q, a ridge of exponent s leaves an error of q^(2 s (n + LAYERS_IN_DEGREE))
// in the energy. A weak ridge gets the layers at which that is what the strongest ridge leaves.
static int layers_for(const GradeSpec *spec, const Singularities *found, double exponent) {
  if (isinf(exponent)) return 0;
  if (exponent < 1 || spec->wraps_weak_edges) return spec->layers;
  const double share = fmin(1, found->least_exponent) / exponent;
  return (int)fmax(0, floor((spec->layers + LAYERS_IN_DEGREE) * share + 1e-3) - LAYERS_IN_DEGREE);
}

// The ridges of one cause.
typedef struct {
  int count, graded, most_layers;
  int strongest; // a ridge
} Tally;

static const char *place_of_ridge(Pool *pool, const BaseMesh *mesh, int ridge) {
  const int dim = mesh->map.dim, per_cell = entities_per_cell(dim);
  long i = 0;
  while (mesh->topology.entities[i] != mesh->topology.start[dim - 2] + ridge) i++;
  double xi[MAX_DIM];
  entity_middle((int)(i % per_cell), xi);
  MappedPoint point = map_point(mesh->map, base_cell_map(mesh, (int)(i / per_cell)), xi);
  for (int c = 0; c < dim; c++)
    if (fabs(point.x[c]) < 1e-12 * mesh->diameter) point.x[c] = 0;
  return dim == 2 ? string_format(pool, "(%.4g, %.4g)", point.x[0], point.x[1])
                  : string_format(pool, "(%.4g, %.4g, %.4g)", point.x[0], point.x[1], point.x[2]);
}

static const char *in_layers(Pool *pool, int layers) {
  return layers ? string_format(pool, "%d layer%s", layers, layers > 1 ? "s" : "") : "no layers";
}

static void record_cause(Pool *pool, LayerPlan *plan, const Singularities *found, Cause cause,
                         const Tally *tally) {
  static const char *const names[CAUSE_COUNT][2] = {
      [CAUSE_REENTRANT] = {"re-entrant corners", "re-entrant edges"},
      [CAUSE_RIM] = {"ends of sheets", "rims of sheets"},
      [CAUSE_CONDITION] = {"changes of boundary condition", "changes of boundary condition"},
      [CAUSE_DATA] = {"jumps in boundary data", "jumps in boundary data"},
      [CAUSE_MATERIALS] = {"corners of materials", "edges of materials"},
      [CAUSE_CONVEX] = {"convex corners", "convex edges"},
      [CAUSE_SOURCE] = {"corners of sources", "edges of sources"}};
  static const char *const ridges[2][2] = {{"vertex", "vertices"}, {"cell edge", "cell edges"}};
  const int is_3d = found->mesh->map.dim == 3;
  choices_add(&plan->choices, string_format(pool, "grading at %s", names[cause][is_3d]),
              in_layers(pool, tally->most_layers),
              "%d of %d %s graded; the least exponent is %.2g, at %s, and one under 1 gets all the "
              "layers",
              tally->graded, tally->count, ridges[is_3d][tally->count > 1],
              found->by_ridge[tally->strongest].exponent,
              place_of_ridge(pool, found->mesh, tally->strongest));
}

static void plan_ridges(Pool *pool, LayerPlan *plan, const GradeSpec *spec,
                        const Singularities *found) {
  const int first = found->mesh->topology.start[found->mesh->map.dim - 2];
  Tally tallies[CAUSE_COUNT] = {{0}};
  for (int ridge = 0; ridge < found->ridge_count; ridge++) {
    const Singularity *own = &found->by_ridge[ridge];
    if (isinf(own->exponent)) continue;
    const int layers = plan->layers[first + ridge] = layers_for(spec, found, own->exponent);
    Tally *tally = &tallies[own->cause];
    if (tally->count++ == 0 || own->exponent < found->by_ridge[tally->strongest].exponent)
      tally->strongest = ridge;
    tally->graded += layers > 0;
    if (layers > tally->most_layers) tally->most_layers = layers;
  }
  for (int cause = 0; cause < CAUSE_COUNT; cause++)
    if (tallies[cause].count) record_cause(pool, plan, found, (Cause)cause, &tallies[cause]);
}

// Such a vertex is asked for one layer, and gets as many as any corner of its edge.
static void plan_ends(Pool *pool, LayerPlan *plan, const Singularities *found) {
  const int *layers_at_end = singular_edge_ends(pool, found, plan->layers);
  int count = 0;
  for (int vertex = 0; vertex < found->mesh->topology.start[1]; vertex++)
    count += plan->layers[vertex] = layers_at_end[vertex] >= LAYERS_FOR_ENDS;
  if (count)
    choices_add(&plan->choices, "grading at ends of edges", "as at corners",
                "%d edge%s no mirror image at an end, and at least %d layers", count,
                count > 1 ? "s have" : " has", LAYERS_FOR_ENDS);
}

static void plan_axes(Pool *pool, LayerPlan *plan, const GradeSpec *spec,
                      const Singularities *found) {
  for (int e = 0; e < found->mesh->topology.start[found->mesh->map.dim]; e++)
    if (found->is_axis[e]) plan->layers[e] = spec->layers;
  choices_add(&plan->choices, "grading at the axis of a sector", in_layers(pool, spec->layers),
              "two walls meet where %s", found->mesh->collapse);
}

// Returns -1 for the exterior. A surface comes before a volume of the same name or tag.
static int group_of_skin(Pool *pool, const BaseMesh *mesh, const Region *region) {
  const bool is_surface = group_named(mesh, region->name, false) >= 0;
  if (!is_surface && string_equal(region->name, "boundary")) return -1;
  return find_group(pool, mesh, region,
                    !is_surface && !region->is_tag && group_named(mesh, region->name, true) >= 0);
}

static bool is_on_skin(const BaseMesh *mesh, int group, int side) {
  const Facet *facet = &mesh->facets[side];
  if (group < 0) return facet->is_exterior;
  if (!mesh->groups[group].is_volume) return set_contains(mesh, facet->groups, group);
  return set_contains(mesh, mesh->cell_groups[side / (2 * mesh->map.dim)], group) &&
         !set_contains(mesh, facet->neighbour_groups, group);
}

static void plan_skin(Pool *pool, LayerPlan *plan, const BaseMesh *mesh, const Skin *skin) {
  const int dim = mesh->map.dim, group = group_of_skin(pool, mesh, &skin->region);
  for (int side = 0; side < 2 * dim * mesh->cell_count; side++) {
    int *layers = &plan->layers[topology_entity(&mesh->topology, side / (2 * dim),
                                                facet_entity(dim, side % (2 * dim)))];
    if (is_on_skin(mesh, group, side) && *layers < skin->layers) *layers = skin->layers;
  }
  choices_add(&plan->choices, string_format(pool, "grading toward %s", skin->region.name),
              in_layers(pool, skin->layers), "mesh.grade.toward names it");
}

LayerPlan *layer_plan_create(Pool *pool, const GradeSpec *spec, const Singularities *found) {
  const BaseMesh *mesh = found->mesh;
  LayerPlan *plan = NEW(pool, LayerPlan);
  plan->layers = NEW_ARRAY(pool, int, mesh->topology.start[mesh->map.dim]);
  plan->choices.pool = pool;
  plan_ridges(pool, plan, spec, found);
  if (mesh->map.dim == 3) plan_ends(pool, plan, found);
  if (found->is_axis) plan_axes(pool, plan, spec, found);
  for (int i = 0; i < spec->toward_count; i++) plan_skin(pool, plan, mesh, &spec->toward[i]);
  return plan;
}
