#include "compiler/model/dependence.h"

#include "compiler/model/globals.h"

// The leaves that count are `leaf` and those that pass `test`. Either may be NULL.
static Dependence trace(const Model *model, Integrand integrand, LeafTest test, Expr leaf) {
  Pool *scratch = pool_create(model->pool);
  const NodeList list =
      graph_closure(scratch, model->graph, (Expr[]){integrand.cell, integrand.facet}, 2);
  bool *depends = NEW_ARRAY(scratch, bool, list.count);
  Dependence found = {0};
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    depends[n] = (leaf && node == leaf) || (test && is_leaf(node) && test(model, node));
    for (int i = 0; i < LENGTH(node->operand); i++)
      if (node->operand[i]) depends[n] |= depends[node_position(list, node->operand[i])];
    const bool compares = node->op == OP_LESS || node->op == OP_LESS_EQUAL ||
                          node->op == OP_EQUAL || node->op == OP_FLOOR;
    found.is_read |= depends[n];
    found.is_compared |= depends[n] && compares;
  }
  pool_destroy(scratch);
  return found;
}

Dependence dependence_on(const Model *model, Integrand integrand, LeafTest test) {
  return trace(model, integrand, test, NULL);
}

Dependence dependence_on_leaf(const Model *model, Integrand integrand, Expr leaf) {
  return trace(model, integrand, NULL, leaf);
}

const KnownFunction *known_of_leaf(const Model *model, Expr node) {
  if (node->op == OP_KNOWN && node->leaf.index >= FIRST_GLOBAL) {
    const int slot = node->leaf.index - FIRST_GLOBAL - global_slot(GLOBAL_KNOWN, 0);
    return slot >= 0 ? &model->known_globals[slot] : NULL;
  }
  const int k = node->leaf.index - model->form->field_count;
  return node->op == OP_KNOWN && k >= 0 ? &model->knowns[k] : NULL;
}

bool is_state_or_rate(const Model *model, Expr leaf) {
  const KnownFunction *known = known_of_leaf(model, leaf);
  return known && (known->role == KNOWN_STATE || known->role == KNOWN_RATE ||
                   known->role == KNOWN_ACCELERATION);
}

static bool tensors_read(const Model *model, const Tensor *tensors, int count, LeafTest test) {
  const Expr zero = make_number(model->graph, 0);
  for (const Tensor *t = tensors; t < tensors + count; t++)
    for (int i = 0; i < tensor_size(t); i++)
      if (dependence_on(model, (Integrand){t->entry[i], zero}, test).is_read) return true;
  return false;
}

bool results_read(const Model *model, LeafTest test) {
  const Form *form = model->form;
  for (int i = 0; i < model->functional_count; i++)
    if (dependence_on(model, model->functionals[i], test).is_read ||
        dependence_on(model,
                      (Integrand){model->lumped_functionals[i], model->lumped_functionals[i]}, test)
            .is_read)
      return true;
  for (int f = 0; f < form->field_count; f++) {
    const Expr *errors = model->squared_error[f];
    if (errors[0] && dependence_on(model, (Integrand){errors[0], errors[0]}, test).is_read)
      return true;
  }
  return tensors_read(model, model->probes, form->probe_count, test) ||
         tensors_read(model, model->outputs, form->output_count, test);
}
