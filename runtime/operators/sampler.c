#include "runtime/operators/sampler.h"

#include "compiler/element/interval.h"

#include <string.h>

struct Sampler {
  Pool *pool;
  const Discretisation *discretisation;
  Evaluator *evaluator;
  int root_count;
  MapGrid *grid;
  Matrix s[MAX_DIM], s_slope[MAX_DIM], r[MAX_DIM];
  double *fields[MAX_FIELDS][2][MAX_COMPONENTS]; // at the points; NULL where unused
  double *coefficients, *term, *work, *map, *results;
  Site site;
};

Sampler *sampler_create(Pool *pool, const Discretisation *discretisation, const Expr *roots,
                        int root_count, const double *const *points, const int *counts) {
  const Model *model = discretisation->model;
  const MapKind kind = discretisation->mesh->base->map;
  const Interval *interval = interval_create(pool, model->form->degree);
  Sampler *s = NEW(pool, Sampler);
  *s = (Sampler){.pool = pool,
                 .discretisation = discretisation,
                 .evaluator = evaluator_create(pool, model->graph, roots, root_count),
                 .root_count = root_count,
                 .grid = map_grid_create(pool, kind, points, counts)};
  int largest = interval->degree + 1;
  for (int a = 0; a < model->dim; a++) {
    s->s[a] = interval_table(pool, interval, BASIS_S, points[a], counts[a]);
    s->r[a] = interval_table(pool, interval, BASIS_R, points[a], counts[a]);
    s->s_slope[a] = matrix_product(pool, s->r[a], interval_derivative(pool, interval));
    if (counts[a] > largest) largest = counts[a];
  }
  const NodeList list = evaluator_nodes(s->evaluator);
  for (int n = 0; n < list.count; n++) {
    const Leaf leaf = list.nodes[n]->leaf;
    if (list.nodes[n]->op == OP_KNOWN)
      s->fields[leaf.index][leaf.derivative][leaf.component] =
          NEW_ARRAY(pool, double, s->grid->count);
  }
  s->coefficients =
      NEW_ARRAY(pool, double, MAX_COMPONENTS *integer_power(interval->degree + 1, model->dim));
  s->term = NEW_ARRAY(pool, double, s->grid->count);
  s->work = NEW_ARRAY(pool, double, tensor_work_size(model->dim, largest));
  s->map = NEW_ARRAY(pool, double, map_size(kind));
  s->results = NEW_ARRAY(pool, double, (long)s->grid->count *root_count);
  return s;
}

// One component, differentiated along `slope_axis` unless that is -1.
static void evaluate_component(Sampler *s, const Element *element, int r_axes, int slope_axis,
                               double *values) {
  Matrix tables[MAX_DIM];
  for (int a = 0; a < element->dim; a++)
    tables[a] = a == slope_axis ? s->s_slope[a] : has_axis(r_axes, a) ? s->r[a] : s->s[a];
  tensor_apply(element->dim, tables,
               s->coefficients + element->offset[element_component(element, r_axes)], values,
               s->work);
}

static void evaluate_derivative(Sampler *s, const Element *element, int axes, double *values) {
  for (int i = 0; i < s->grid->count; i++) values[i] = 0;
  for (int a = 0; a < element->dim; a++) {
    if (!has_axis(axes, a)) continue;
    evaluate_component(s, element, axes - (1 << a), a, s->term);
    for (int i = 0; i < s->grid->count; i++) values[i] += wedge_sign(a, axes) * s->term[i];
  }
}

static void evaluate_field(Sampler *s, Values values, int field, int cell) {
  const Element *element = &values.space->element,
                next = element_create(element->dim, element->k + 1, element->degree);
  values_read_cell(values, cell, NULL, 1, s->coefficients);
  for (int c = 0; c < MAX_COMPONENTS; c++) {
    if (s->fields[field][0][c])
      evaluate_component(s, element, element->r_axes[c], -1, s->fields[field][0][c]);
    if (s->fields[field][1][c])
      evaluate_derivative(s, element, next.r_axes[c], s->fields[field][1][c]);
  }
}

static void leaf_values(Expr node, const void *context, int first, int count, double *values) {
  const Sampler *s = context;
  const Leaf leaf = node->leaf;
  const MappedPoint *points = s->grid->points + first;
  if (node->op == OP_KNOWN) {
    memcpy(values, s->fields[leaf.index][leaf.derivative][leaf.component] + first,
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
  const Mesh *mesh = s->discretisation->mesh;
  map_reorient(mesh->base->map, facet < 0 ? OWN_FRAME : facet_frame(mesh->dim, facet),
               cell_map(mesh, cell), s->map);
  map_grid_evaluate(s->grid, s->map);
  for (int f = 0; known && f < s->discretisation->model->form->field_count; f++)
    evaluate_field(s, known->fields[f], f, cell);
  s->site = (Site){.constants = s->discretisation->constants,
                   .location = cell_location(cell_groups(mesh, cell))};
  evaluator_run_many(s->evaluator, s->grid->count, leaf_values, s, s->results);
  return s->results;
}

void sampler_blame(const Sampler *s, int point, Expr physical, const char *place) {
  Site site = s->site;
  site.point = &s->grid->points[point];
  resolve_regions(s->pool, site.constants, &physical, 1, site.location);
  blame_site(s->pool, &site, physical, place);
}
