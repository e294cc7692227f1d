#include "compiler/model/elimination.h"

#include "compiler/model/own_terms.h"

static bool is_coupled(const Model *model, const Couplings *c, int test_slot, int trial_slot) {
  return !is_zero(coupling_size(model->graph, c, test_slot, trial_slot));
}

// Whether a field's equation holds its value, and no derivative at all.
static bool is_algebraic(const Model *model, const Couplings *c, int field) {
  for (int slot = 0; slot < c->slot_count; slot++)
    if (is_coupled(model, c, derivative_slot(field), slot) ||
        (slot_order(slot) == 1 && is_coupled(model, c, value_slot(field), slot)))
      return false;
  return is_coupled(model, c, value_slot(field), value_slot(field));
}

static bool may_lead(const Model *model, const Couplings *c, int leader, int field) {
  const FieldPart *u = &model->form->fields[leader], *w = &model->form->fields[field];
  return u->family == w->family && u->degree == w->degree && !is_algebraic(model, c, leader) &&
         is_coupled(model, c, value_slot(field), value_slot(leader)) &&
         (is_coupled(model, c, value_slot(leader), value_slot(field)) ||
          is_coupled(model, c, derivative_slot(leader), derivative_slot(field)));
}

static Elimination elimination_of(const Model *model, const Couplings *c, int field) {
  Graph *g = model->graph;
  const int slot = value_slot(field);
  if (!is_algebraic(model, c, field)) return (Elimination){0};
  for (int leader = 0; leader < model->form->field_count; leader++) {
    if (!may_lead(model, c, leader, field)) continue;
    const Expr zero = make_number(g, 0), own = coupling_mean(g, c, slot, slot),
               ratio =
                   divide(g, apply(g, OP_NEG, coupling_mean(g, c, slot, value_slot(leader))), own);
    return (Elimination){if_less(g, zero, apply(g, OP_ABS, own), ratio, zero), leader};
  }
  return (Elimination){0};
}

void find_eliminations(const Model *model, Elimination *eliminations) {
  const Couplings c = couplings_of(model->pool, model, model->bilinear.cell);
  for (int f = 0; f < model->form->field_count; f++) eliminations[f] = elimination_of(model, &c, f);
}

static Expr trial_through_leader(Graph *g, Expr node, const void *eliminations) {
  if (node->op != OP_TRIAL) return NULL;
  const Elimination d = ((const Elimination *)eliminations)[node->leaf.index];
  if (!d.ratio) return make_number(g, 0);
  Leaf leaf = node->leaf;
  leaf.index = d.leader;
  return multiply(g, d.ratio, make_leaf(g, OP_TRIAL, leaf));
}

Expr terms_through_leaders(const Model *model, const Elimination *eliminations, Expr integrand) {
  return substitute(model->graph, integrand, trial_through_leader, eliminations);
}
