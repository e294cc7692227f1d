#include "compiler/model/check.h"

#include "compiler/language/complex.h"
#include "compiler/model/derived.h"
#include "compiler/model/equations.h"
#include "compiler/model/globals.h"
#include "compiler/model/lower.h"
#include "compiler/model/presence.h"
#include "compiler/model/settings.h"
#include "compiler/model/sides.h"
#include "compiler/model/sums.h"
#include "compiler/model/surface_fields.h"

static Tensor without_normal(const Model *model, Tensor value, const Syntax *at) {
  refuse_surface_fields(model, value.entry, tensor_size(&value), at);
  if (tensor_uses(&value) & USES(OP_NORMAL))
    syntax_fail(at, "the normal n exists only under ds and in Dirichlet values");
  return value;
}

Tensor check_result_parts(Model *model, const Syntax *syntax, Tensor *imaginary) {
  const Tensor value = bind_global_entries(
      model, without_normal(model, lower_value(model, SCOPE_RESULT, syntax), syntax));
  return tensor_split(model->graph, &value, imaginary);
}

Tensor check_result(Model *model, const Syntax *syntax) {
  Tensor imaginary;
  const Tensor value = check_result_parts(model, syntax, &imaginary);
  if (imaginary.rows)
    syntax_fail(syntax, "this value is complex; take real(), imag() or abs() of it");
  return value;
}

Tensor check_box_map(Model *model) {
  const Syntax *syntax = model->form->mesh.map;
  const Tensor map = without_normal(model, lower_value(model, SCOPE_DATA, syntax), syntax);
  if (map.rank != 1 || map.rows != model->dim)
    syntax_fail(syntax, "expected a vector of %d, not %s", model->dim,
                shape_name(model->graph, &map));
  const NodeList list = graph_closure(model->pool, model->graph, map.entry, map.rows);
  for (int i = 0; i < list.count; i++)
    if (is_leaf(list.nodes[i]) && list.nodes[i]->op != OP_COORDINATE &&
        !is_plain_number(model, list.nodes[i]))
      syntax_fail(syntax, "the map may not use a coefficient that is given by region, nor t, a "
                          "given field or a complex number");
  return map;
}

// Data for an unknown, or for one component of it. A plain 0, or nothing, is the zero of any shape.
static Tensor check_data(Model *model, const Unknown *unknown, int component,
                         const Syntax *syntax) {
  const int count = component < 0 ? unknown->space.components : 0;
  Tensor zero =
      count ? (Tensor){1, count, 1, {0}} : field_tensor(model, OP_KNOWN, unknown->first_field, 0);
  for (int i = 0; i < zero.rows; i++) zero.entry[i] = make_number(model->graph, 0);
  if (!syntax) return zero;
  const Tensor value = lower_value(model, SCOPE_DATA, syntax);
  Tensor imaginary;
  const Tensor real = tensor_split(model->graph, &value, &imaginary);
  if (value.rank == 0 && tensor_is_zero(&real) && tensor_is_zero(&imaginary)) return zero;
  if (!same_shape(&value, &zero))
    syntax_fail(syntax, "%s\"%s\" is %s, but this value is %s",
                component < 0 ? "" : "a component of ", unknown->name,
                shape_name(model->graph, &zero), shape_name(model->graph, &value));
  if (!model->form->is_complex && !tensor_is_zero(&imaginary))
    syntax_fail(syntax, "this value is complex, but the form is real");
  return value;
}

// The share of an unknown's data that belongs to one of its parts.
static Tensor part_of_data(Model *model, int field, Tensor data) {
  const FieldPart *f = &model->form->fields[field];
  if (model->form->unknowns[f->unknown].space.components && data.rank)
    data = scalar(data.entry[f->component]);
  for (int i = 0; i < data.rows; i++) {
    const Complex z = split_complex(model->graph, data.entry[i]);
    data.entry[i] = f->is_imaginary ? z.im : z.re;
  }
  return data;
}

static Tensor check_field_data(Model *model, int field, const Syntax *syntax) {
  const Unknown *unknown = &model->form->unknowns[model->form->fields[field].unknown];
  return part_of_data(model, field,
                      without_normal(model, check_data(model, unknown, -1, syntax), syntax));
}

// The value that "initial" or "exact" gives to a global. A list of any length gives its entries.
static Expr check_global_data(Model *model, const FieldPart *part, const Syntax *syntax) {
  if (!syntax) return make_number(model->graph, 0);
  const Unknown *unknown = &model->form->unknowns[part->unknown];
  Tensor data;
  if (unknown->space.components > MAX_DIM)
    data = lower_long_entry(model, syntax, &unknown->space, part->component);
  else data = check_data(model, unknown, -1, syntax);
  const Complex z = split_complex(model->graph, data.entry[data.rank ? part->component : 0]);
  if (!is_lumped(model, z.re) || !is_lumped(model, z.im))
    syntax_fail(syntax, "\"%s\" is in R, but this value varies over the mesh", unknown->name);
  if (!model->form->is_complex && !is_zero(z.im))
    syntax_fail(syntax, "this value is complex, but the form is real");
  return part->is_imaginary ? z.im : z.re;
}

static void check_globals(Model *model) {
  for (int g = 0; g < model->form->global_count; g++) {
    const FieldPart *part = &model->form->globals[g];
    const Unknown *unknown = &model->form->unknowns[part->unknown];
    GlobalData *data = &model->global_data[g];
    data->initial = check_global_data(model, part, unknown->initial);
    data->initial_rate = check_global_data(model, part, unknown->initial_rate);
    if (unknown->exact) data->exact = check_global_data(model, part, unknown->exact);
  }
}

static void refuse_needless_rates(const Model *model) {
  const Form *form = model->form;
  for (const Unknown *u = form->unknowns; u < form->unknowns + form->all_unknown_count; u++)
    if (u->initial_rate && !is_of_second_order(model, u))
      fail_input("%s: the residual has no Dt(Dt(%s)), so the equations decide this rate",
                 u->initial_rate->place, u->name);
}

static void check_initial(Model *model, int field) {
  const Unknown *unknown = &model->form->unknowns[model->form->fields[field].unknown];
  model->initial[field] = check_field_data(model, field, unknown->initial);
  if (unknown->initial_rate)
    model->initial_rate[field] = check_field_data(model, field, unknown->initial_rate);
}

static Expr squared_distance(Model *model, int field, int derivative, const Tensor *exact) {
  Graph *g = model->graph;
  const Tensor computed = field_tensor(model, OP_KNOWN, field, derivative);
  Expr sum = make_number(g, 0);
  for (int i = 0; i < computed.rows; i++) {
    const Expr difference = subtract(g, computed.entry[i], exact->entry[i]);
    sum = add(g, sum, multiply(g, difference, difference));
  }
  return make(g, OP_SELECT, model->presence[field], sum, make_number(g, 0));
}

static void check_exact(Model *model, int field) {
  const Syntax *syntax = model->form->fields[field].exact;
  if (!syntax) return;
  const Tensor exact = check_field_data(model, field, syntax);
  model->squared_error[field][0] = squared_distance(model, field, 0, &exact);
  if (field_components(model, field, 1) == 0) return;
  const Tensor derivative = lower_field_derivative(model, field, &exact, syntax);
  model->squared_error[field][1] = squared_distance(model, field, 1, &derivative);
}

static void check_functionals(Model *model) {
  const int count = model->functional_count = model->form->functional_count;
  model->functionals = NEW_ARRAY(model->pool, Integrand, 2 * count);
  model->lumped_functionals = NEW_ARRAY(model->pool, Expr, 2 * count);
  model->imaginary_functionals = NEW_ARRAY(model->pool, int, count);
  for (int i = 0; i < count; i++) {
    const Integrand whole = lower_integrals(model, SCOPE_RESULT, model->form->functionals[i].value);
    Complex cell = split_complex(model->graph, bind_globals(model, whole.cell));
    const Complex facet = split_complex(model->graph, bind_globals(model, whole.facet));
    model->lumped_functionals[i] = take_lumped_terms(model, &cell.re);
    model->functionals[i] = (Integrand){cell.re, facet.re};
    model->imaginary_functionals[i] = -1;
    if (!is_complex(whole.cell) && !is_complex(whole.facet)) continue;
    model->imaginary_functionals[i] = model->functional_count;
    model->lumped_functionals[model->functional_count] = take_lumped_terms(model, &cell.im);
    model->functionals[model->functional_count++] = (Integrand){cell.im, facet.im};
  }
  share_sums(model);
}

static Tensor check_extreme(Model *model, const Probe *probe) {
  const Tensor value = lower_value(model, SCOPE_RESULT, probe->value);
  if (!probe->on_surfaces) without_normal(model, value, probe->value);
  if (value.rank)
    syntax_fail(probe->value,
                "%s has no greatest or least value; take one entry, or a size such as "
                "sqrt(inner(a, a))",
                shape_name(model->graph, &value));
  const Expr real = real_if_it_cancels(model->graph, value.entry[0]);
  if (!real) syntax_fail(probe->value, "this value is complex; take real(), imag() or abs() of it");
  return scalar(bind_globals(model, real));
}

static void check_results(Model *model) {
  const Form *form = model->form;
  model->imaginary_probes = NEW_ARRAY(model->pool, Tensor, form->probe_count);
  model->imaginary_outputs = NEW_ARRAY(model->pool, Tensor, form->output_count);
  model->probes = NEW_ARRAY(model->pool, Tensor, form->probe_count);
  model->outputs = NEW_ARRAY(model->pool, Tensor, form->output_count);
  for (int f = 0; f < form->field_count; f++) check_exact(model, f);
  check_functionals(model);
  for (int i = 0; i < form->probe_count; i++) {
    const Probe *probe = &form->probes[i];
    if (probe->kind != PROBE_POINTS) {
      model->probes[i] = check_extreme(model, probe);
      continue;
    }
    if (probe->dim != model->dim)
      fail_input("%s: the point has %d coordinates, but the mesh is %dD", probe->place, probe->dim,
                 model->dim);
    model->probes[i] = check_result_parts(model, probe->value, &model->imaginary_probes[i]);
  }
  for (int i = 0; i < form->output_count; i++)
    model->outputs[i] =
        check_result_parts(model, form->outputs[i].value, &model->imaginary_outputs[i]);
  model->derived = check_derived_results(model);
}

static void check_dirichlet(Model *model) {
  const Form *form = model->form;
  model->dirichlet = NEW_ARRAY(model->pool, Tensor, form->dirichlet_count * form->field_count);
  for (int d = 0; d < form->dirichlet_count; d++) {
    const Dirichlet *condition = &form->dirichlet[d];
    const Tensor data = check_data(model, &form->unknowns[condition->unknown], condition->component,
                                   condition->value);
    if (form->eigen_mass && !tensor_is_zero(&data))
      syntax_fail(condition->value, "an eigenproblem takes zero Dirichlet values only");
    for (int f = 0; f < form->field_count; f++)
      if (condition->fields >> f & 1)
        model->dirichlet[d * form->field_count + f] = part_of_data(model, f, data);
    note_dirichlet_condition(model, d);
  }
}

Model *check_coefficients(Pool *pool, const Form *form, int dim, int abi) {
  Model *model = NEW(pool, Model);
  *model = (Model){.pool = pool,
                   .form = form,
                   .dim = dim,
                   .abi = abi,
                   .shared_keys = keymap_create(pool, sizeof(Digest))};
  model->graph = graph_create(pool, form->name,
                              has_released_derivation(model) ? POWERS_EXPANDED : POWERS_SMOOTH);
  if (form->time.step > 0)
    model->time = model_constant(model, (Constant){.kind = CONSTANT_TIME}, "t");
  list_known_globals(model);
  lower_data(model);
  return model;
}

Model *check_form(Pool *pool, const Form *form, int dim, int abi) {
  Model *model = check_coefficients(pool, form, dim, abi);
  note_coefficients_of_settings(model);
  for (int f = 0; f < form->field_count; f++)
    model->presence[f] = presence_of(model, &form->unknowns[form->fields[f].unknown].space);
  check_equations(model);
  for (int f = 0; f < form->field_count; f++) check_initial(model, f);
  check_globals(model);
  refuse_needless_rates(model);
  check_dirichlet(model);
  check_results(model);
  return model;
}
