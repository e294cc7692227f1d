#include "runtime/operators/interpolate.h"

#include "compiler/element/interval.h"
#include "compiler/model/pullback.h"
#include "compiler/model/sides.h"
#include "runtime/operators/known.h"
#include "runtime/operators/sampler.h"
#include "runtime/spaces/images.h"

#include <math.h>
#include <string.h>

struct Interpolator {
  const Model *model;
  const Tensor *value;
  const char *place;
  Element element;
  int axes, per_axis; // the points are the two ends, and then a Gauss rule
  Sampler *sampler;
  const double *results;
  Matrix to_s, to_r;
  double *samples, *coefficients, *work;
};

// The moments of a known function are exact, though its degree be higher.
static int highest_degree(Pool *pool, const Model *model, int field, const Tensor *value) {
  const NodeList leaves = known_leaves(pool, model, value->entry, value->rows);
  int degree = model_field(model, field)->degree;
  for (int i = 0; i < leaves.count; i++) {
    const int known = model_field(model, leaves.nodes[i]->leaf.index)->degree;
    if (known > degree) degree = known;
  }
  return degree;
}

Interpolator *interpolator_create(Pool *pool, const Discretisation *discretisation, int field,
                                  const Tensor *value, const char *place, bool on_facets) {
  const Model *model = discretisation->model;
  const Interval *interval = interval_create(pool, model_field(model, field)->degree);
  const Quadrature gauss =
      quadrature_create(pool, (Rule){RULE_GAUSS, highest_degree(pool, model, field, value) + 1 +
                                                     discretisation->mesh->base->map.degree});
  const int n = gauss.count + 2, axes = model->dim - on_facets;
  double *points = NEW_ARRAY(pool, double, n);
  points[0] = -1;
  points[1] = 1;
  memcpy(points + 2, gauss.points, (size_t)gauss.count * sizeof(double));
  int counts[MAX_DIM] = {n, n, n};
  if (on_facets) counts[model->dim - 1] = 1;
  const Tensor reference = reference_value(model, field, value);
  Interpolator *t = NEW(pool, Interpolator);
  *t = (Interpolator){.model = model,
                      .value = value,
                      .place = place,
                      .element = argument_element(model, field),
                      .axes = axes,
                      .per_axis = n,
                      .sampler =
                          sampler_create(pool, discretisation, reference.entry, reference.rows,
                                         (const double *[]){points, points, points}, counts),
                      .to_s = interval_interpolation(pool, interval, BASIS_S, gauss),
                      .to_r = interval_interpolation(pool, interval, BASIS_R, gauss),
                      .samples = NEW_ARRAY(pool, double, integer_power(n, axes)),
                      .coefficients = NEW_ARRAY(pool, double, integer_power(n, axes)),
                      .work = NEW_ARRAY(pool, double, tensor_work_size(axes, n))};
  return t;
}

void interpolator_sample(Interpolator *in, int cell, int facet) {
  in->results = sampler_run(in->sampler, NULL, cell, facet);
}

// The r basis takes no end values, so a field may be singular there.
static bool is_used(const Interpolator *t, int r_axes, int point) {
  for (int a = 0; r_axes >> a; a++, point /= t->per_axis)
    if (has_axis(r_axes, a) && point % t->per_axis < 2) return false;
  return true;
}

static _Noreturn void fail_not_finite(const Interpolator *t, int point) {
  Expr sum = t->value->entry[0];
  for (int i = 1; i < t->value->rows; i++) sum = add(t->model->graph, sum, t->value->entry[i]);
  sampler_blame(t->sampler, point, sum, t->place);
}

const double *interpolate_component(Interpolator *in, int component) {
  const int r_axes = in->element.r_axes[component], count = integer_power(in->per_axis, in->axes);
  Matrix matrices[MAX_DIM];
  for (int a = 0; a < in->axes; a++) matrices[a] = has_axis(r_axes, a) ? in->to_r : in->to_s;
  for (int i = 0; i < count; i++) {
    in->samples[i] =
        is_used(in, r_axes, i) ? in->results[i * in->element.components + component] : 0;
    if (!isfinite(in->samples[i])) fail_not_finite(in, i);
  }
  tensor_apply(in->axes, matrices, in->samples, in->coefficients, in->work);
  return in->coefficients;
}

// By entity, the cell that sets its DOFs: the first around it in which the value's fields all live,
// or else the first in which the space does.
static const int *setting_cells(Pool *pool, const Space *space, const RegionTables *tables,
                                unsigned fields) {
  const Mesh *mesh = space->mesh;
  int *cells = NEW_ARRAY(pool, int, mesh->entity_count);
  for (int entity = 0; entity < mesh->entity_count; entity++) {
    cells[entity] = -1;
    for (int i = mesh->star_start[entity]; i < mesh->star_start[entity + 1]; i++) {
      const int cell = mesh->stars[i].cell;
      if (!space_has_cell(space, cell) || cell_origin(mesh, cell) != cell) continue;
      const bool has_fields = !(fields & ~fields_living_in(tables, cell_groups(mesh, cell)));
      if (has_fields || cells[entity] < 0) cells[entity] = cell;
      if (has_fields) break;
    }
  }
  return cells;
}

static void set_dof(Values values, const int *setters, int cell, int position, double coefficient) {
  const Space *space = values.space;
  const Mesh *mesh = space->mesh;
  const int slot = space->slot[position];
  if (slot < 0) {
    if (cell < mesh->owned_cells) values.vector[interior_index(space, cell, ~slot)] = coefficient;
    return;
  }
  const Signed dof = cell_interface(space, cell)[slot * space->simd->lanes];
  const int entity = cell_entities(
      mesh, cell)[element_entity(&space->element, element_dof(&space->element, position))];
  if (setters[entity] == cell)
    *split_entry(values_interface(values), dof) = signed_factor(dof) * coefficient;
}

void interpolate_field(Pool *parent, const Discretisation *discretisation, int field,
                       const Tensor *value, const char *place, Values values) {
  Pool *pool = pool_create(parent);
  Interpolator *t = interpolator_create(pool, discretisation, field, value, place, false);
  const int *offset = t->element.offset,
            *setters = setting_cells(pool, values.space, discretisation->constants->tables,
                                     fields_read(t->model, value->entry, value->rows));
  for (int cell = 0; cell < discretisation->mesh->cell_count; cell++) {
    if (!space_has_cell(values.space, cell)) continue;
    interpolator_sample(t, cell, -1);
    for (int c = 0; c < t->element.components; c++) {
      const double *coefficients = interpolate_component(t, c);
      for (int position = offset[c]; position < offset[c + 1]; position++)
        set_dof(values, setters, cell, position, coefficients[position - offset[c]]);
    }
  }
  copy_to_axis(values);
  pool_destroy(pool);
  team_checkpoint(discretisation->mesh->team);
}
