#include "runtime/operators/sampler.h"

#include "runtime/operators/argument_grid.h"
#include "runtime/operators/blame.h"
#include "runtime/operators/known.h"

#include <string.h>

struct Sampler {
  Pool *pool;
  const Mesh *mesh;
  Evaluator *evaluator;
  MapGrid *grid;
  ArgumentGrid *arguments;
  double *map, *results;
  Site site;
};

Sampler *sampler_on_mesh(Pool *pool, const Constants *constants, const Mesh *mesh,
                         const Expr *roots, int root_count, const double *const *points,
                         const int *counts) {
  Sampler *s = NEW(pool, Sampler);
  *s = (Sampler){.pool = pool,
                 .mesh = mesh,
                 .evaluator = evaluator_create(pool, constants->model->graph, roots, root_count),
                 .grid = map_grid_create(pool, mesh->base->map, points, counts),
                 .map = NEW_ARRAY(pool, double, map_size(mesh->base->map)),
                 .site.constants = constants};
  s->arguments =
      argument_grid_create(pool, constants, evaluator_nodes(s->evaluator), points, counts);
  s->results = NEW_ARRAY(pool, double, (long)s->grid->count *root_count);
  return s;
}

static void leaf_values(Expr node, const void *context, int first, int count, double *values) {
  const Sampler *s = context;
  const Leaf leaf = node->leaf;
  const MappedPoint *points = s->grid->points + first;
  if (node->op == OP_KNOWN) {
    memcpy(values, argument_grid_values(s->arguments, leaf) + first,
           (size_t)count * sizeof *values);
  } else if (node->op == OP_JACOBIAN) {
    for (int i = 0; i < count; i++) values[i] = points[i].jacobian[leaf.component][leaf.index];
  } else {
    Site site = s->site;
    for (int i = 0; i < count; i++) {
      site.point = &points[i];
      values[i] = site_leaf_value(node, &site);
    }
  }
}

const double *sampler_run(Sampler *s, const State *known, int cell, int facet) {
  const Mesh *mesh = s->mesh;
  const Frame frame = facet < 0 ? OWN_FRAME : facet_frame(mesh->dim, facet);
  map_reorient(mesh->base->map, frame, cell_map(mesh, cell), s->map);
  map_grid_evaluate(s->grid, s->map);
  knowns_show_globals(s->site.constants->knowns, known);
  argument_grid_evaluate(s->arguments, known, cell, frame);
  const int groups = cell_groups(mesh, cell);
  s->site.location =
      facet < 0 ? cell_location(groups) : facet_location(groups, cell_facet(mesh, cell, facet));
  evaluator_run_many(s->evaluator, s->grid->count, leaf_values, s, s->results);
  return s->results;
}

const MappedPoint *sampler_points(const Sampler *s) { return s->grid->points; }

void sampler_blame(const Sampler *s, int point, Expr physical, const char *place) {
  Site site = s->site;
  site.point = &s->grid->points[point];
  resolve_regions(s->pool, site.constants, &physical, 1, site.location);
  blame_site(s->pool, &site, physical, place);
}
