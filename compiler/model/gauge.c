#include "compiler/model/gauge.h"

#include "compiler/model/blocks.h"
#include "compiler/model/own_terms.h"

Expr gauge_mass(Model *model, int field) {
  Graph *g = model->graph;
  const Expr l2 = l2_inner_product(model, OP_TRIAL, field, 0), zero = make_number(g, 0),
             one = make_number(g, 1);
  const int k = field_form_degree(model, field);
  if (model->form->unknown_count > 1 || k == 0 || k == model->dim || has_released_derivation(model))
    return l2;
  const Term own = positive_term(model, model->bilinear.cell, value_slot(field));
  if (is_zero(own.size)) return l2;
  const Expr is_faint =
      if_less(g, weight_constant(model, WEIGHT_NEGLIGIBLE, 0, 0), own.size,
              if_less(g, weight_constant(model, WEIGHT_FAINT, 0, 0), own.size, zero, one), zero);
  const Expr elsewhere =
      multiply(g, subtract(g, one, is_faint), weight_constant(model, WEIGHT_GAUGE, 0, 0));
  return add(g, multiply(g, is_faint, own.integrand), multiply(g, elsewhere, l2));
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
