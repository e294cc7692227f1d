#include "runtime/operators/points.h"

#include "compiler/codegen/kernel.h"
#include "compiler/model/globals.h"
#include "compiler/model/pullback.h"
#include "compiler/support/keymap.h"
#include "runtime/mesh/refine.h"
#include "runtime/operators/known.h"
#include "runtime/operators/sampler.h"

#include <string.h>

enum { SOME_CELLS = 512 };

typedef enum { VARIES_BY_REGION, VARIES_BY_CELL, VARIES_BY_POINT } Variation;

typedef struct {
  Walk walk;
  const Constants *constants;
  Variation variation;
  NodeList known_leaves;
  Sampler *known_sampler; // of their physical values
  int refinements;
  long stride;          // between the refined cells that are visited
  Evaluator *evaluator; // of the distinct roots: a matrix of coefficients has few
  int distinct_count, *distinct_of_root;
  MapGrid *grid;
  Descent *descent;
  Site *sites;
  double *values, *visited, *turned; // by point and distinct root; by root; a cell's map
  struct {
    bool is_made;
    Location at;
    double *values;
  } last;
} Walker;

static Variation variation_of(const Model *model, const Expr *roots, int count) {
  for (int i = 0; i < count; i++)
    if (roots[i]->uses & USES_GEOMETRY) return VARIES_BY_POINT;
  Pool *scratch = pool_create(model->pool);
  const NodeList leaves = known_leaves(scratch, model, roots, count);
  Variation variation = leaves.count ? VARIES_BY_CELL : VARIES_BY_REGION;
  for (int i = 0; i < leaves.count; i++)
    if (model_field(model, leaves.nodes[i]->leaf.index)->degree) variation = VARIES_BY_POINT;
  pool_destroy(scratch);
  return variation;
}

int walk_refinements(const Constants *constants, const Expr *roots, int count) {
  const Model *model = constants->model;
  return variation_of(model, roots, count) == VARIES_BY_REGION ? 0 : model->form->mesh.refine;
}

static Sampler *sample_known_leaves(Pool *pool, const Walker *w, const double *const *points,
                                    const int *counts) {
  const NodeList leaves = w->known_leaves;
  Expr *roots = NEW_ARRAY(pool, Expr, leaves.count);
  for (int i = 0; i < leaves.count; i++) roots[i] = pull_back(w->constants->model, leaves.nodes[i]);
  return sampler_on_mesh(pool, w->constants, w->constants->knowns->mesh, roots, leaves.count,
                         points, counts);
}

// A facet is at the low end of the last axis, as in pullback.h.
static void place_points(Pool *pool, Walker *w) {
  const MapKind kind = w->constants->base->map;
  const Rule rule = w->variation == VARIES_BY_POINT ? model_rule(w->constants->model, kind.degree)
                                                    : (Rule){RULE_GAUSS, 1};
  const double *inside = quadrature_create(pool, rule).points, low_end = -1;
  const double *points[] = {inside, inside, inside};
  int counts[] = {rule.count, rule.count, rule.count};
  if (w->walk.on_facets) {
    points[kind.dim - 1] = &low_end;
    counts[kind.dim - 1] = 1;
  }
  w->grid = map_grid_create(pool, kind, points, counts);
  if (w->known_leaves.count) w->known_sampler = sample_known_leaves(pool, w, points, counts);
}

static void leaf_values(Expr leaf, const void *context, int first, int count, double *values) {
  const Site *sites = context;
  for (int i = 0; i < count; i++) values[i] = site_leaf_value(leaf, &sites[first + i]);
}

// Most coefficients that vary at all are constant over long stretches.
static bool repeats_last_visit(Walker *w, const Site *site, const double *values) {
  const size_t bytes = (size_t)w->distinct_count * sizeof(double);
  if (w->walk.coverage == WALK_CELLS) return false;
  if (w->last.is_made && memcmp(&w->last.at, &site->location, sizeof(Location)) == 0 &&
      memcmp(w->last.values, values, bytes) == 0)
    return true;
  w->last.is_made = true;
  w->last.at = site->location;
  memcpy(w->last.values, values, bytes);
  return false;
}

// `known` is [point][known leaf], if there are any.
static void visit_points(Walker *w, int cell, int facet, Location at, const MappedPoint *points,
                         const double *known) {
  for (long i = 0; i < w->grid->count; i++) {
    w->sites[i] = (Site){.constants = w->constants,
                         .location = at,
                         .point = &points[i],
                         .known_leaves = w->known_leaves,
                         .known_values = known ? known + i * w->known_leaves.count : NULL};
    if (facet >= 0)
      outward_normal(&points[i], 2 * (w->constants->model->dim - 1), w->sites[i].normal);
  }
  evaluator_run_many(w->evaluator, w->grid->count, leaf_values, w->sites, w->values);
  for (long i = 0; i < w->grid->count; i++) {
    const double *values = w->values + i * w->distinct_count;
    if (repeats_last_visit(w, &w->sites[i], values)) continue;
    for (int r = 0; r < w->walk.count; r++) w->visited[r] = values[w->distinct_of_root[r]];
    w->walk.visit(w->walk.context, &(Visit){&w->sites[i], cell, facet, w->visited});
  }
}

static void visit_cell(Walker *w, int cell, int facet, Location at) {
  const MapKind kind = w->constants->base->map;
  const double *map = descend_to_cell(w->descent, cell);
  if (facet >= 0) map_reorient(kind, facet_frame(kind.dim, facet), map, w->turned);
  visit_points(w, cell, facet, at, map_grid_evaluate(w->grid, facet < 0 ? map : w->turned), NULL);
}

bool lies_on_facet(int cell, int dim, int refinements, int facet) {
  for (int level = 0; level < refinements; level++)
    if (has_axis(cell >> dim * level, facet / 2) != facet % 2) return false;
  return true;
}

static void visit_descendants(Walker *w, int ancestor, int facet, Location at, bool is_new) {
  const int dim = w->constants->base->map.dim, shift = dim * w->refinements;
  if (!is_new && w->variation == VARIES_BY_REGION && w->walk.coverage != WALK_CELLS) return;
  for (int cell = ancestor << shift; cell < (ancestor + 1) << shift; cell++) {
    if (facet >= 0 && !lies_on_facet(cell, dim, w->refinements, facet)) continue;
    if (!is_new && cell % w->stride) continue;
    is_new = false;
    visit_cell(w, cell, facet, at);
  }
}

static void create_evaluator(Pool *pool, Walker *w) {
  KeyMap *ids = keymap_create(pool, sizeof(int));
  Expr *distinct = NEW_ARRAY(pool, Expr, w->walk.count);
  w->distinct_of_root = NEW_ARRAY(pool, int, w->walk.count);
  for (int r = 0; r < w->walk.count; r++) {
    w->distinct_of_root[r] = keymap_intern(ids, &w->walk.roots[r]->id);
    distinct[w->distinct_of_root[r]] = w->walk.roots[r];
  }
  w->distinct_count = keymap_count(ids);
  w->evaluator = evaluator_create(pool, w->constants->model->graph, distinct, w->distinct_count);
}

static Walker create_walker(Pool *pool, const Constants *constants, Walk walk, NodeList known) {
  const BaseMesh *base = constants->base;
  const int refinements = walk_refinements(constants, walk.roots, walk.count);
  const long cells = (long)base->cell_count << base->map.dim * refinements;
  Walker w = {.walk = walk,
              .constants = constants,
              .variation = variation_of(constants->model, walk.roots, walk.count),
              .known_leaves = known,
              .refinements = refinements,
              .stride = walk.coverage == WALK_SOME ? (cells / SOME_CELLS) | 1 : 1,
              .descent = descent_create(pool, base, refinements),
              .turned = NEW_ARRAY(pool, double, map_size(base->map))};
  place_points(pool, &w);
  create_evaluator(pool, &w);
  w.values = NEW_ARRAY(pool, double, (long)w.grid->count *w.distinct_count);
  w.visited = NEW_ARRAY(pool, double, walk.count);
  w.last.values = NEW_ARRAY(pool, double, w.distinct_count);
  w.sites = NEW_ARRAY(pool, Site, w.grid->count);
  return w;
}

static void walk_base_mesh(Pool *pool, Walker *w, const Team *team) {
  const BaseMesh *base = w->constants->base;
  const bool on_facets = w->walk.on_facets;
  KeyMap *seen = keymap_create(pool, sizeof(Location));
  const long rank = team ? team->rank : 0, ranks = team ? team->size : 1;
  const int first = (int)(base->cell_count * rank / ranks),
            end = (int)(base->cell_count * (rank + 1) / ranks);
  for (int cell = first; cell < end; cell++)
    for (int i = 0; i < (on_facets ? 2 * base->map.dim : 1); i++) {
      Location at = cell_location(base->cell_groups[cell]);
      if (on_facets && !facet_takes_part(w->constants, cell, i, &at)) continue;
      const int known = keymap_count(seen);
      visit_descendants(w, cell, on_facets ? i : -1, at, keymap_intern(seen, &at) == known);
    }
}

static void visit_own_cell(Walker *w, int cell, int facet, Location at) {
  const double *known = sampler_run(w->known_sampler, NULL, cell, facet);
  visit_points(w, w->constants->knowns->mesh->serial[cell], facet, at,
               sampler_points(w->known_sampler), known);
}

static void walk_own_cells(Walker *w) {
  const Mesh *mesh = w->constants->knowns->mesh;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    const int groups = cell_groups(mesh, cell);
    if (mesh->serial[cell] % w->stride) continue;
    if (!w->walk.on_facets) {
      visit_own_cell(w, cell, -1, cell_location(groups));
      continue;
    }
    for (int f = 0; f < 2 * mesh->dim; f++) {
      const Location at = facet_location(groups, cell_facet(mesh, cell, f));
      if (location_takes_part(w->constants, at)) visit_own_cell(w, cell, f, at);
    }
  }
}

void walk_points(Pool *parent, const Constants *constants, Team *team, Walk walk) {
  Pool *pool = pool_create(parent);
  const NodeList known = known_leaves(pool, constants->model, walk.roots, walk.count);
  if (constants->knowns ||
      (!known.count && !reads_globals(constants->model, walk.roots, walk.count))) {
    Walker walker = create_walker(pool, constants, walk, known);
    if (known.count) walk_own_cells(&walker);
    else walk_base_mesh(pool, &walker, team);
  }
  pool_destroy(pool);
  if (team) team_checkpoint(team);
}

typedef struct {
  Pool *pool;
  Expr integrand;
  const char *place;
} Suspect;

static void visit_suspect(void *context, const Visit *visit) {
  const Suspect *suspect = context;
  if (!isfinite(visit->values[0]))
    blame_site(suspect->pool, visit->site, suspect->integrand, suspect->place);
}

void blame_integrand(Pool *pool, const Constants *constants, Integrand form, Coverage coverage,
                     const char *place) {
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    Suspect suspect = {pool, on_facets ? form.facet : form.cell, place};
    walk_points(pool, constants, NULL,
                (Walk){&suspect.integrand, 1, on_facets, coverage, visit_suspect, &suspect});
  }
}
