#include "compiler/model/presence.h"

#include "compiler/model/globals.h"
#include "compiler/model/piecewise.h"

Expr presence_of(Model *model, const SpaceSpec *space) {
  return indicator(model, &(Support){.regions = space->in,
                                     .count = space->in_count,
                                     .includes_boundary = has_current_derivation(model)});
}

bool is_presence(const Model *model, Expr node) {
  if (node->op != OP_CONSTANT) return false;
  // Kernels of earlier releases share the leaf with integrals and coefficients on the same volumes.
  for (int f = 0; f < model->form->field_count; f++)
    if (node == model->presence[f]) return true;
  return model->constants[node->leaf.index].includes_boundary;
}

typedef struct {
  const Model *model;
  Expr presence;
  double value;
} Assumption;

static Expr assume(Graph *g, Expr node, const void *context) {
  const Assumption *a = context;
  return node == a->presence ? make_number(g, a->value) : NULL;
}

static Expr drop_absent_test(Graph *g, Expr node, const void *context) {
  const Assumption *a = context;
  const bool is_absent = node->op == OP_TEST && !is_global_leaf(node) &&
                         a->model->presence[node->leaf.index] == a->presence;
  return is_absent ? make_number(g, 0) : NULL;
}

static Expr choose_by(Model *model, Expr e, const SpaceSpec *space) {
  if (!space->in_count) return e;
  Graph *g = model->graph;
  const Expr presence = presence_of(model, space);
  const Assumption inside = {model, presence, 1}, outside = {model, presence, 0};
  // The test functions go first, or a term such as v / u would fold to 0 / 0.
  const Expr rest = substitute(g, e, drop_absent_test, &outside);
  const Expr within = substitute(g, e, assume, &inside);
  return make(g, OP_SELECT, presence, within, substitute(g, rest, assume, &outside));
}

Expr choose_by_presence(Model *model, Expr integrand) {
  const Form *form = model->form;
  // A functional's own region stays outermost, where the runtime looks for it.
  const bool has_region = outer_table(model, integrand) != NULL;
  Expr e = has_region ? integrand->operand[1] : integrand;
  for (int u = 0; u < form->unknown_count; u++) e = choose_by(model, e, &form->unknowns[u].space);
  for (int g = 0; g < form->given_count; g++) e = choose_by(model, e, &form->given[g].space);
  return has_region ? make(model->graph, OP_SELECT, integrand->operand[0], e, integrand->operand[2])
                    : e;
}
