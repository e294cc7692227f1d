#include "compiler/model/equations.h"

#include "compiler/language/calculus.h"
#include "compiler/language/complex.h"
#include "compiler/model/blocks.h"
#include "compiler/model/conserved.h"
#include "compiler/model/dependence.h"
#include "compiler/model/globals.h"
#include "compiler/model/lower.h"

static Expr imaginary_test_function(Graph *g, Expr node, const void *context) {
  (void)context;
  Leaf leaf = node->leaf;
  leaf.index++;
  return node->op == OP_TEST ? make_leaf(g, OP_TEST, leaf) : NULL;
}

// A complex equation is two real ones. Its real part is tested by the test functions' real parts,
// and its imaginary part by the parts that follow them.
static Expr real_equations(const Model *model, Expr e, const Syntax *at) {
  const Complex z = split_complex(model->graph, e);
  if (is_zero(z.im)) return z.re;
  if (!model->form->is_complex)
    fail_input("%s: a given field is complex but the form is real; take its real(), imag() or "
               "abs(), or make the form complex with a literal such as 0j",
               at->place);
  return add(model->graph, z.re, substitute(model->graph, z.im, imaginary_test_function, NULL));
}

static Integrand lower_equations(Model *model, Scope scope, const Syntax *syntax) {
  const Integrand form = lower_integrals(model, scope, syntax);
  return (Integrand){real_equations(model, form.cell, syntax),
                     real_equations(model, form.facet, syntax)};
}

static void require_part(const Model *model, int part, Uses seen, const Syntax *at) {
  const FieldPart *field = model_field(model, part);
  const Unknown *unknown = &model->form->unknowns[field->unknown];
  if (seen != USES_ARGUMENT)
    fail_input("%s: \"%s%s\" does not appear, so the problem is singular", at->place,
               seen & USES(OP_TRIAL) ? unknown->test : unknown->name,
               unknown->space.components ? string_format(model->pool, "[%d]", field->component)
                                         : "");
}

static void require_every_field(const Model *model, Integrand form, const Syntax *at) {
  const NodeList list =
      graph_closure(model->pool, model->graph, (Expr[]){form.cell, form.facet}, 2);
  Uses seen[FIRST_GLOBAL + MAX_GLOBALS] = {0};
  for (int i = 0; i < list.count; i++)
    if (list.nodes[i]->op == OP_TRIAL || list.nodes[i]->op == OP_TEST)
      seen[list.nodes[i]->leaf.index] |= list.nodes[i]->uses;
  for (int f = 0; f < model->form->field_count; f++) require_part(model, f, seen[f], at);
  if (at == model->form->preconditioner) return;
  for (int g = FIRST_GLOBAL; g < FIRST_GLOBAL + model->form->global_count; g++)
    require_part(model, g, seen[g], at);
}

static Integrand check_bilinear(Model *model, const Syntax *syntax) {
  const Integrand form = lower_equations(model, SCOPE_BILINEAR, syntax);
  require_every_field(model, form, syntax);
  return form;
}

static Integrand check_load(Model *model) {
  const Form *form = model->form;
  const Expr zero = make_number(model->graph, 0);
  if (form->linear) return lower_equations(model, SCOPE_LINEAR, form->linear);
  return (Integrand){
      form->random_load ? riesz_inner_product(model, OP_KNOWN, form->field_count - 1) : zero, zero};
}

static bool is_plain_eigenproblem(const Model *model) {
  const Form *form = model->form;
  const SpaceSpec *space = &form->unknowns[0].space;
  const Integrand mass = model->pencil.mass;
  const NodeList list = graph_closure(model->pool, model->graph, &mass.cell, 1);
  for (int i = 0; i < list.count; i++)
    if (list.nodes[i]->leaf.derivative) return false;
  return is_zero(mass.facet) && !form->eigen_damping && form->all_unknown_count == 1 &&
         !space->components && (space->family == FAMILY_H1 || space->family == FAMILY_HCURL);
}

static Integrand add_multiple(Graph *g, Integrand sum, Expr factor, Integrand term) {
  return (Integrand){add(g, sum.cell, multiply(g, factor, term.cell)),
                     add(g, sum.facet, multiply(g, factor, term.facet))};
}

// i C
static Integrand lower_damping(Model *model) {
  Graph *g = model->graph;
  const Syntax *syntax = model->form->eigen_damping;
  const Integrand none = {make_number(g, 0), make_number(g, 0)};
  if (!syntax) return none;
  const Integrand turned =
      add_multiple(g, none, make_imaginary(g, 1), lower_integrals(model, SCOPE_BILINEAR, syntax));
  return (Integrand){real_equations(model, turned.cell, syntax),
                     real_equations(model, turned.facet, syntax)};
}

static void check_pencil(Model *model) {
  const Form *form = model->form;
  Graph *g = model->graph;
  PencilForms *pencil = &model->pencil;
  model->bilinear = pencil->stiffness = lower_equations(model, SCOPE_BILINEAR, form->bilinear);
  model->linear = check_load(model);
  pencil->mass = lower_equations(model, SCOPE_BILINEAR, form->eigen_mass);
  pencil->damping = lower_damping(model);
  if (is_plain_eigenproblem(model)) {
    model->eigen_mass = pencil->mass.cell;
  } else {
    const Expr pole = weight_constant(model, WEIGHT_POLE, 0, 0);
    model->bilinear = add_multiple(g, model->bilinear, apply(g, OP_NEG, pole), pencil->mass);
  }
  if (form->eigen_damping)
    model->bilinear = add_multiple(g, model->bilinear, weight_constant(model, WEIGHT_POLE, 1, 0),
                                   pencil->damping);
  require_every_field(model, model->bilinear, form->bilinear);
  pencil->stiffness = split_off_border(model, pencil->stiffness, BORDER_OF_STIFFNESS);
  pencil->mass = split_off_border(model, pencil->mass, BORDER_OF_MASS);
  pencil->damping = split_off_border(model, pencil->damping, BORDER_OF_DAMPING);
}

typedef struct {
  const Model *model;
  Expr shift; // NULL for a steady problem, which has no rates
} Linearisation;

// How a known function changes when the state changes by the trial function.
static Expr variation(Expr node, const void *context) {
  const Linearisation *l = context;
  const KnownFunction *known = known_of_leaf(l->model, node);
  if (!is_state_or_rate(l->model, node)) return NULL;
  Leaf leaf = node->leaf;
  leaf.index = known->source;
  const Expr trial = make_leaf(l->model->graph, OP_TRIAL, leaf);
  if (known->role == KNOWN_STATE) return trial;
  const Expr rate = multiply(l->model->graph, l->shift, trial);
  return known->role == KNOWN_RATE ? rate : multiply(l->model->graph, l->shift, rate);
}

// The set of the parts that an integrand reads in a role. The globals among them count as rated.
static unsigned parts_read(Model *model, Integrand form, KnownRole role) {
  const NodeList list =
      graph_closure(model->pool, model->graph, (Expr[]){form.cell, form.facet}, 2);
  unsigned parts = 0;
  for (int n = 0; n < list.count; n++) {
    const KnownFunction *known = known_of_leaf(model, list.nodes[n]);
    if (!known || known->role != role) continue;
    parts |= 1U << (known->source < FIRST_GLOBAL ? known->source : MAX_FIELDS);
    if (known->source >= FIRST_GLOBAL)
      model->global_data[known->source - FIRST_GLOBAL].is_rated = true;
    if (role == KNOWN_ACCELERATION) model->is_accelerated[known->field.unknown] = true;
  }
  return parts;
}

// -F, or what SHIFT_FOR_CONSERVED asks for in its place.
static Expr load_of(Graph *g, Expr shift, Expr residual, Expr conserved, bool has_conserved) {
  if (has_conserved)
    residual =
        make(g, OP_SELECT, make(g, OP_LESS, shift, make_number(g, 0), NULL), conserved, residual);
  return apply(g, OP_NEG, residual);
}

static void check_residual(Model *model) {
  Graph *g = model->graph;
  const SeparatedResidual parts =
      separate_conserved(model, lower_equations(model, SCOPE_RESIDUAL, model->form->residual));
  const Linearisation l = {
      model,
      model->time ? model_constant(model, (Constant){.kind = CONSTANT_SHIFT}, "shift") : NULL};
  const Integrand q = parts.conserved;
  const bool has_conserved = !is_zero(q.cell) || !is_zero(q.facet);
  Integrand residual = parts.rest;
  if (has_conserved)
    residual = (Integrand){add(g, residual.cell, multiply(g, l.shift, q.cell)),
                           add(g, residual.facet, multiply(g, l.shift, q.facet))};
  model->linear = (Integrand){load_of(g, l.shift, residual.cell, q.cell, has_conserved),
                              load_of(g, l.shift, residual.facet, q.facet, has_conserved)};
  model->bilinear.cell = slope_through_fields(g, residual.cell, variation, &l);
  model->bilinear.facet = slope_through_fields(g, residual.facet, variation, &l);
  require_every_field(model, model->bilinear, model->form->residual);
  model->accelerated_fields = parts_read(model, residual, KNOWN_ACCELERATION);
  model->rated_fields = model->accelerated_fields | parts_read(model, residual, KNOWN_RATE) |
                        parts_read(model, q, KNOWN_STATE);
  model->is_nonlinear = dependence_on(model, model->bilinear, is_state_or_rate).is_read ||
                        dependence_on(model, residual, is_state_or_rate).is_compared;
}

static bool uses_time(const Model *model, Integrand form) {
  return dependence_on_leaf(model, form, model->time).is_read;
}

void check_equations(Model *model) {
  const Form *form = model->form;
  if (form->residual) {
    check_residual(model);
  } else if (form->eigen_mass) {
    check_pencil(model);
  } else {
    model->bilinear = check_bilinear(model, form->bilinear);
    model->linear = check_load(model);
  }
  Integrand given =
      form->preconditioner ? check_bilinear(model, form->preconditioner) : model->bilinear;
  model->operator_uses_time = uses_time(model, model->bilinear) || uses_time(model, given);
  given = field_terms(model, given);
  model->bilinear = split_off_border(model, model->bilinear, BORDER_OF_BILINEAR);
  model->linear = split_off_border(model, model->linear, BORDER_OF_LINEAR);
  derive_blocks(model, given, model->eigen_mass);
}
