#include "runtime/operators/points.h"

#include "compiler/codegen/kernel.h"
#include "compiler/support/keymap.h"
#include "runtime/mesh/refine.h"

enum { SOME_CELLS = 512 };

typedef struct {
  Walk walk;
  const Constants *constants;
  bool varies;
  int refinements;
  long stride; // between the refined cells that are visited
  Evaluator *evaluator;
  MapGrid *grid;
  Descent *descent;
  Site *sites;
  double *values, *turned;
} Walker;

static bool varies_in_space(const Expr *roots, int count) {
  for (int i = 0; i < count; i++)
    if (roots[i]->uses & USES_GEOMETRY) return true;
  return false;
}

int walk_refinements(const Constants *constants, const Expr *roots, int count) {
  return varies_in_space(roots, count) ? constants->model->form->mesh.refine : 0;
}

// A facet is at the low end of the last axis, as in pullback.h.
static MapGrid *quadrature_grid(Pool *pool, const Constants *constants, Walk walk) {
  const MapKind kind = constants->base->map;
  const Rule rule = varies_in_space(walk.roots, walk.count)
                        ? model_rule(constants->model, kind.degree)
                        : (Rule){RULE_GAUSS, 1};
  const double *inside = quadrature_create(pool, rule).points, low_end = -1;
  const double *points[] = {inside, inside, inside};
  int counts[] = {rule.count, rule.count, rule.count};
  if (walk.on_facets) {
    points[kind.dim - 1] = &low_end;
    counts[kind.dim - 1] = 1;
  }
  return map_grid_create(pool, kind, points, counts);
}

static void leaf_values(Expr leaf, const void *context, int first, int count, double *values) {
  const Site *sites = context;
  for (int i = 0; i < count; i++) values[i] = site_leaf_value(leaf, &sites[first + i]);
}

static void visit_cell(const Walker *w, int cell, int facet, Location at) {
  const MapKind kind = w->constants->base->map;
  const double *map = descend_to_cell(w->descent, cell);
  if (facet >= 0) map_reorient(kind, facet_frame(kind.dim, facet), map, w->turned);
  const MappedPoint *points = map_grid_evaluate(w->grid, facet < 0 ? map : w->turned);
  for (int i = 0; i < w->grid->count; i++) {
    w->sites[i] = (Site){.constants = w->constants, .location = at, .point = &points[i]};
    if (facet >= 0) outward_normal(&points[i], 2 * (kind.dim - 1), w->sites[i].normal);
  }
  evaluator_run_many(w->evaluator, w->grid->count, leaf_values, w->sites, w->values);
  for (long i = 0; i < w->grid->count; i++)
    w->walk.visit(w->walk.context,
                  &(Visit){&w->sites[i], cell, facet, w->values + i * w->walk.count});
}

bool lies_on_facet(int cell, int dim, int refinements, int facet) {
  for (int level = 0; level < refinements; level++)
    if (has_axis(cell >> dim * level, facet / 2) != facet % 2) return false;
  return true;
}

static void visit_descendants(const Walker *w, int ancestor, int facet, Location at, bool is_new) {
  const int dim = w->constants->base->map.dim, shift = dim * w->refinements;
  if (!is_new && !w->varies && w->walk.coverage != WALK_CELLS) return;
  for (int cell = ancestor << shift; cell < (ancestor + 1) << shift; cell++) {
    if (facet >= 0 && !lies_on_facet(cell, dim, w->refinements, facet)) continue;
    if (!is_new && cell % w->stride) continue;
    is_new = false;
    visit_cell(w, cell, facet, at);
  }
}

static Walker create_walker(Pool *pool, const Constants *constants, Walk walk) {
  const BaseMesh *base = constants->base;
  const int refinements = walk_refinements(constants, walk.roots, walk.count);
  const long cells = (long)base->cell_count << base->map.dim * refinements;
  MapGrid *grid = quadrature_grid(pool, constants, walk);
  return (Walker){.walk = walk,
                  .constants = constants,
                  .varies = varies_in_space(walk.roots, walk.count),
                  .refinements = refinements,
                  .stride = walk.coverage == WALK_SOME ? (cells / SOME_CELLS) | 1 : 1,
                  .evaluator =
                      evaluator_create(pool, constants->model->graph, walk.roots, walk.count),
                  .grid = grid,
                  .descent = descent_create(pool, base, refinements),
                  .values = NEW_ARRAY(pool, double, (long)grid->count *walk.count),
                  .sites = NEW_ARRAY(pool, Site, grid->count),
                  .turned = NEW_ARRAY(pool, double, map_size(base->map))};
}

void walk_points(Pool *parent, const Constants *constants, Team *team, Walk walk) {
  const BaseMesh *base = constants->base;
  Pool *pool = pool_create(parent);
  const Walker walker = create_walker(pool, constants, walk);
  KeyMap *seen = keymap_create(pool, sizeof(Location));
  const long rank = team ? team->rank : 0, ranks = team ? team->size : 1;
  const int first = (int)(base->cell_count * rank / ranks),
            end = (int)(base->cell_count * (rank + 1) / ranks);
  for (int cell = first; cell < end; cell++)
    for (int i = 0; i < (walk.on_facets ? 2 * base->map.dim : 1); i++) {
      Location at = cell_location(base->cell_groups[cell]);
      if (walk.on_facets && !facet_takes_part(constants, cell, i, &at)) continue;
      const int known = keymap_count(seen);
      visit_descendants(&walker, cell, walk.on_facets ? i : -1, at,
                        keymap_intern(seen, &at) == known);
    }
  pool_destroy(pool);
  if (team) team_checkpoint(team);
}
