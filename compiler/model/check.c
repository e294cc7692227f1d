#include "compiler/model/check.h"

#include "compiler/model/blocks.h"
#include "compiler/model/lower.h"
#include "compiler/model/sums.h"

static Tensor without_normal(Tensor value, const Syntax *at) {
  if (tensor_uses(&value) & USES(OP_NORMAL))
    syntax_fail(at, "the normal n exists only under ds and in Dirichlet values");
  return value;
}

Tensor check_result(Model *model, const Syntax *syntax) {
  return without_normal(lower_value(model, SCOPE_RESULT, syntax), syntax);
}

Tensor check_box_map(Model *model) {
  const Syntax *syntax = model->form->mesh.map;
  const Tensor map = without_normal(lower_value(model, SCOPE_DATA, syntax), syntax);
  if (map.rank != 1 || map.rows != model->dim)
    syntax_fail(syntax, "expected a vector of %d, not %s", model->dim,
                shape_name(model->graph, &map));
  const NodeList list = graph_closure(model->pool, model->graph, map.entry, map.rows);
  for (int i = 0; i < list.count; i++)
    if (list.nodes[i]->op == OP_CONSTANT && !is_plain_number(model, list.nodes[i]))
      syntax_fail(syntax, "the map may not use a coefficient that is given by region");
  return map;
}

// Data in the shape of a field. A plain 0, or nothing, is the zero of any shape.
static Tensor check_field_data(Model *model, int field, const Syntax *syntax) {
  const Tensor shape = field_tensor(model, OP_KNOWN, field, 0);
  const Tensor zero = tensor_scale(model->graph, make_number(model->graph, 0), &shape);
  if (!syntax) return zero;
  const Tensor value = lower_value(model, SCOPE_DATA, syntax);
  if (value.rank == 0 && tensor_is_zero(&value)) return zero;
  if (!same_shape(&value, &shape))
    syntax_fail(syntax, "\"%s\" is %s, but this value is %s", model->form->fields[field].name,
                shape_name(model->graph, &shape), shape_name(model->graph, &value));
  return value;
}

static Expr squared_distance(Model *model, int field, int derivative, const Tensor *exact) {
  Graph *g = model->graph;
  const Tensor computed = field_tensor(model, OP_KNOWN, field, derivative);
  Expr sum = make_number(g, 0);
  for (int i = 0; i < computed.rows; i++) {
    const Expr difference = subtract(g, computed.entry[i], exact->entry[i]);
    sum = add(g, sum, multiply(g, difference, difference));
  }
  return sum;
}

static void check_exact(Model *model, int field) {
  const Syntax *syntax = model->form->fields[field].exact;
  if (!syntax) return;
  const Tensor exact = without_normal(check_field_data(model, field, syntax), syntax);
  model->squared_error[field][0] = squared_distance(model, field, 0, &exact);
  if (field_components(model, field, 1) == 0) return;
  const Tensor derivative = lower_field_derivative(model, field, &exact, syntax);
  model->squared_error[field][1] = squared_distance(model, field, 1, &derivative);
}

static void require_every_field(const Model *model, Integrand form, const Syntax *at) {
  const NodeList list =
      graph_closure(model->pool, model->graph, (Expr[]){form.cell, form.facet}, 2);
  Uses seen[MAX_FIELDS] = {0};
  for (int i = 0; i < list.count; i++)
    if (list.nodes[i]->op == OP_TRIAL || list.nodes[i]->op == OP_TEST)
      seen[list.nodes[i]->leaf.index] |= list.nodes[i]->uses;
  for (int f = 0; f < model->form->field_count; f++) {
    const Field *field = &model->form->fields[f];
    if (seen[f] != USES_ARGUMENT)
      fail_input("%s: \"%s\" does not appear, so the problem is singular", at->place,
                 seen[f] & USES(OP_TRIAL) ? field->test : field->name);
  }
}

static Integrand check_bilinear(Model *model, const Syntax *syntax) {
  const Integrand form = lower_integrals(model, SCOPE_BILINEAR, syntax);
  require_every_field(model, form, syntax);
  return form;
}

static Integrand check_load(Model *model) {
  const Form *form = model->form;
  const Expr zero = make_number(model->graph, 0);
  if (form->linear) return lower_integrals(model, SCOPE_LINEAR, form->linear);
  return (Integrand){
      form->random_load ? riesz_inner_product(model, OP_KNOWN, form->field_count - 1) : zero, zero};
}

static Expr check_eigen_mass(Model *model) {
  const Syntax *syntax = model->form->eigen_mass;
  const Integrand mass = check_bilinear(model, syntax);
  const NodeList list = graph_closure(model->pool, model->graph, &mass.cell, 1);
  bool has_derivative = false;
  for (int i = 0; i < list.count; i++) has_derivative |= list.nodes[i]->leaf.derivative != 0;
  if (has_derivative || !is_zero(mass.facet))
    fail_input("%s: the mass must be an integral over cells, with no derivative", syntax->place);
  return mass.cell;
}

static void check_preconditioner(Model *model) {
  const Form *form = model->form;
  const Expr eigen_mass = form->eigen_mass ? check_eigen_mass(model) : NULL;
  derive_blocks(
      model, form->preconditioner ? check_bilinear(model, form->preconditioner) : model->bilinear,
      eigen_mass);
}

static void check_results(Model *model) {
  const Form *form = model->form;
  model->functionals = NEW_ARRAY(model->pool, Integrand, form->functional_count);
  model->probes = NEW_ARRAY(model->pool, Tensor, form->probe_count);
  model->outputs = NEW_ARRAY(model->pool, Tensor, form->output_count);
  for (int f = 0; f < form->field_count; f++) check_exact(model, f);
  for (int i = 0; i < form->functional_count; i++)
    model->functionals[i] = lower_integrals(model, SCOPE_RESULT, form->functionals[i].value);
  share_sums(model);
  for (int i = 0; i < form->probe_count; i++) {
    const Probe *probe = &form->probes[i];
    if (probe->dim != model->dim)
      fail_input("%s: the point has %d coordinates, but the mesh is %dD", probe->place, probe->dim,
                 model->dim);
    model->probes[i] = check_result(model, probe->value);
  }
  for (int i = 0; i < form->output_count; i++)
    model->outputs[i] = check_result(model, form->outputs[i].value);
}

static void check_dirichlet(Model *model) {
  const Form *form = model->form;
  model->dirichlet = NEW_ARRAY(model->pool, Tensor, form->dirichlet_count);
  for (int i = 0; i < form->dirichlet_count; i++) {
    const Dirichlet *condition = &form->dirichlet[i];
    model->dirichlet[i] = check_field_data(model, condition->field, condition->value);
    if (form->eigen_mass && !tensor_is_zero(&model->dirichlet[i]))
      syntax_fail(condition->value, "an eigenproblem takes zero Dirichlet values only");
  }
}

Model *check_form(Pool *pool, const Form *form, int dim, int abi) {
  Model *model = NEW(pool, Model);
  *model = (Model){.pool = pool,
                   .form = form,
                   .dim = dim,
                   .abi = abi,
                   .shared_keys = keymap_create(pool, sizeof(Digest))};
  model->graph = graph_create(pool, form->name,
                              has_released_derivation(model) ? POWERS_EXPANDED : POWERS_SMOOTH);
  lower_coefficients(model);
  model->bilinear = check_bilinear(model, form->bilinear);
  model->linear = check_load(model);
  check_preconditioner(model);
  check_dirichlet(model);
  check_results(model);
  return model;
}
