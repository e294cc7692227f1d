#include "compiler/model/gauge.h"

#include "compiler/model/blocks.h"
#include "compiler/model/own_terms.h"

bool gauge_takes_weights(const Model *model) {
  return has_current_derivation(model) ||
         (model->form->unknown_count == 1 && !has_released_derivation(model));
}

static Term own_facet_mass(const Model *model, int field) {
  const bool is_needed =
      has_current_derivation(model) && has_potentials(model, field) && !model->form->eigen_mass;
  return positive_term(model, is_needed ? model->bilinear.facet : make_number(model->graph, 0),
                       value_slot(field));
}

Expr gauge_mass(Model *model, int field) {
  Graph *g = model->graph;
  const Expr l2 = l2_inner_product(model, OP_TRIAL, field, 0), zero = make_number(g, 0),
             one = make_number(g, 1);
  if (!has_potentials(model, field) || !gauge_takes_weights(model)) return l2;
  const Term own = positive_term(model, model->bilinear.cell, value_slot(field));
  if (is_zero(own.size) && is_zero(own_facet_mass(model, field).size)) return l2;
  const Expr is_faint =
      if_less(g, weight_constant(model, WEIGHT_NEGLIGIBLE, 0, 0), own.size,
              if_less(g, weight_constant(model, WEIGHT_FAINT, 0, 0), own.size, zero, one), zero);
  const Expr elsewhere =
      multiply(g, subtract(g, one, is_faint), weight_constant(model, WEIGHT_GAUGE, 0, 0));
  return add(g, multiply(g, is_faint, own.integrand), multiply(g, elsewhere, l2));
}

Expr gauge_facet_mass(const Model *model, int field) {
  Graph *g = model->graph;
  const Expr zero = make_number(g, 0);
  const Term own = own_facet_mass(model, field);
  if (is_zero(own.size)) return zero;
  int faint = 0; // the constant that gauge_mass() has made
  while (model->constants[faint].kind != CONSTANT_WEIGHT ||
         model->constants[faint].weight_number != weight_number(WEIGHT_FAINT, 0, 0))
    faint++;
  return if_less(g, zero, make_leaf(g, OP_CONSTANT, (Leaf){.index = faint}), own.integrand, zero);
}

Expr floor_term(Model *model, int field, Expr beta, Expr eigen_mass) {
  Graph *g = model->graph;
  const Expr floor = weight_constant(model, WEIGHT_FLOOR, field, 0), zero = make_number(g, 0);
  if (eigen_mass) return multiply(g, floor, eigen_mass);
  const Expr is_under = has_released_derivation(model) ? make(g, OP_EQUAL, beta, zero, NULL)
                                                       : make(g, OP_LESS, beta, floor, NULL);
  return multiply(g, make(g, OP_SELECT, is_under, floor, zero),
                  l2_inner_product(model, OP_TRIAL, field, 0));
}

static Expr drop_other_tests(Graph *g, Expr node, const void *context) {
  const unsigned *fields = context;
  const bool is_dropped =
      node->op == OP_TEST && (node->leaf.derivative || !(*fields >> node->leaf.index & 1));
  return is_dropped ? make_number(g, 0) : NULL;
}

Integrand value_terms(const Model *model, Integrand form, unsigned fields) {
  return (Integrand){substitute(model->graph, form.cell, drop_other_tests, &fields),
                     substitute(model->graph, form.facet, drop_other_tests, &fields)};
}
