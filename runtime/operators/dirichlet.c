#include "runtime/operators/dirichlet.h"

#include "compiler/element/interval.h"
#include "compiler/model/pullback.h"
#include "runtime/operators/sampler.h"

#include <limits.h>
#include <math.h>
#include <string.h>

typedef struct {
  const Discretisation *discretisation;
  Values values;
  int field;
  int condition; // the one being imposed, and its sampler
  Sampler *sampler;
  int per_axis;
  double *points; // the two ends, then a Gauss rule
  Matrix to_s, to_r;
  double *samples, *coefficients, *work;
  long *source; // by entity: the facet that set it; the first in the undivided mesh wins
} Trace;

// The r basis takes no end values, so a field may be singular there.
static bool is_used(const Trace *t, int r_axes, int point) {
  for (int a = 0; r_axes >> a; a++, point /= t->per_axis)
    if (has_axis(r_axes, a) && point % t->per_axis < 2) return false;
  return true;
}

static _Noreturn void fail_not_finite(const Trace *t, int point) {
  const Model *model = t->discretisation->model;
  const Tensor *value = dirichlet_value(model, t->condition, t->field);
  Expr sum = value->entry[0];
  for (int i = 1; i < value->rows; i++) sum = add(model->graph, sum, value->entry[i]);
  sampler_blame(t->sampler, point, sum, model->form->dirichlet[t->condition].value->place);
}

static void interpolate_component(const Trace *t, const double *results, int c) {
  const Element *element = &t->values.space->element;
  Matrix matrices[MAX_DIM];
  for (int a = 0; a < element->dim - 1; a++)
    matrices[a] = has_axis(element->r_axes[c], a) ? t->to_r : t->to_s;
  for (int i = 0; i < integer_power(t->per_axis, element->dim - 1); i++) {
    t->samples[i] = is_used(t, element->r_axes[c], i) ? results[i * element->components + c] : 0;
    if (!isfinite(t->samples[i])) fail_not_finite(t, i);
  }
  tensor_apply(element->dim - 1, matrices, t->samples, t->coefficients, t->work);
}

static void interpolate_facet(const Trace *t, int cell, int facet) {
  const Space *space = t->values.space;
  const Mesh *mesh = space->mesh;
  const Element *element = &space->element;
  const int last = mesh->dim - 1;
  const long precedence = 2L * mesh->dim * mesh->serial[cell] + facet;
  const Signed *own = reorientation(space->reorientations, facet_frame(mesh->dim, facet));
  const double *results = sampler_run(t->sampler, NULL, cell, facet);
  for (int c = 0; c < element->components; c++) {
    if (has_axis(element->r_axes[c], last)) continue;
    interpolate_component(t, results, c);
    for (int i = 0; i < (element->offset[c + 1] - element->offset[c]) / element->extent[c][last];
         i++) {
      const Signed position = own[element->offset[c] + i];
      const int entity = cell_entities(
          mesh, cell)[element_entity(element, element_dof(element, signed_index(position)))];
      if (space->conditions[entity] != t->condition || t->source[entity] < precedence) continue;
      t->source[entity] = precedence;
      const Signed dof = signed_times(
          cell_interface(space, cell)[space->slot[signed_index(position)] * space->simd->lanes],
          position);
      t->values.local[signed_index(dof)] = signed_factor(dof) * t->coefficients[i];
    }
  }
}

static Trace trace_create(Pool *pool, const Discretisation *discretisation, Values values) {
  const Mesh *mesh = discretisation->mesh;
  const Interval *interval = interval_create(pool, discretisation->model->form->degree);
  const Quadrature gauss =
      quadrature_create(pool, (Rule){RULE_GAUSS, interval->degree + 1 + mesh->base->map.degree});
  const int n = gauss.count + 2;
  const Trace t = {.discretisation = discretisation,
                   .values = values,
                   .per_axis = n,
                   .points = NEW_ARRAY(pool, double, n),
                   .to_s = interval_interpolation(pool, interval, BASIS_S, gauss),
                   .to_r = interval_interpolation(pool, interval, BASIS_R, gauss),
                   .samples = NEW_ARRAY(pool, double, n *n),
                   .coefficients = NEW_ARRAY(pool, double, n *n),
                   .work = NEW_ARRAY(pool, double, tensor_work_size(mesh->dim - 1, n)),
                   .source = NEW_ARRAY(pool, long, mesh->entity_count)};
  t.points[0] = -1;
  t.points[1] = 1;
  memcpy(t.points + 2, gauss.points, (size_t)gauss.count * sizeof(double));
  for (int e = 0; e < mesh->entity_count; e++) t.source[e] = LONG_MAX;
  return t;
}

typedef struct {
  int cell, facet;
} CellFacet;

typedef struct {
  CellFacet *items;
  int count;
} Facets;

static void impose_condition(Pool *parent, Trace t, int condition, Facets facets) {
  const Model *model = t.discretisation->model;
  Pool *pool = pool_create(parent);
  int counts[MAX_DIM] = {t.per_axis, t.per_axis, t.per_axis};
  counts[model->dim - 1] = 1;
  const Tensor reference =
      reference_value(model, t.field, dirichlet_value(model, condition, t.field));
  t.condition = condition;
  t.sampler = sampler_create(pool, t.discretisation, reference.entry, reference.rows,
                             (const double *[]){t.points, t.points, t.points}, counts);
  for (int i = 0; i < facets.count; i++)
    interpolate_facet(&t, facets.items[i].cell, facets.items[i].facet);
  pool_destroy(pool);
}

static const Facets *facets_by_condition(Pool *pool, const Space *space, int condition_count) {
  const Mesh *mesh = space->mesh;
  Facets *lists = NEW_ARRAY(pool, Facets, condition_count);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int f = 0; f < 2 * mesh->dim; f++) {
      const int d = facet_condition(&space->constraints, cell_facet(mesh, cell, f));
      if (d != FREE) *APPEND(pool, lists[d].items, lists[d].count) = (CellFacet){cell, f};
    }
  return lists;
}

static bool has_data(const Model *model, int condition, int field) {
  return !tensor_is_zero(dirichlet_value(model, condition, field));
}

static void impose_on_field(Pool *parent, const Discretisation *discretisation, Values values,
                            int field) {
  const Model *model = discretisation->model;
  const int count = model->form->dirichlet_count;
  int first = 0;
  while (first < count && !has_data(model, first, field)) first++;
  if (first == count) return;
  Pool *pool = pool_create(parent);
  Trace trace = trace_create(pool, discretisation, values);
  trace.field = field;
  const Facets *facets = facets_by_condition(pool, values.space, count);
  for (int d = first; d < count; d++)
    if (has_data(model, d, field)) impose_condition(pool, trace, d, facets[d]);
  pool_destroy(pool);
}

void impose_dirichlet_values(Pool *pool, const Discretisation *discretisation, State *state) {
  for (int f = 0; f < discretisation->model->form->field_count; f++)
    impose_on_field(pool, discretisation, state->fields[f], f);
  team_checkpoint(discretisation->mesh->team);
}
