#include "runtime/accuracy/pointwise.h"

static bool reads_derivative_on_facets(const Model *model, int sum) {
  if (sum < 0) return false;
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, &model->functionals[sum].facet, 1);
  bool reads = false;
  for (int n = 0; n < list.count; n++)
    reads |= list.nodes[n]->op == OP_KNOWN && list.nodes[n]->leaf.derivative;
  pool_destroy(scratch);
  return reads;
}

static bool is_pointwise(const Model *model, const char *name, bool *is_seen);

static bool names_pointwise_result(const Model *model, const Syntax *node, bool *is_seen) {
  bool names = node->kind == SYNTAX_NAME && is_pointwise(model, node->name, is_seen);
  for (int i = 0; i < node->child_count; i++)
    names |= names_pointwise_result(model, node->children[i], is_seen);
  return names;
}

// `is_seen` marks the derived results that have been looked into.
static bool is_pointwise(const Model *model, const char *name, bool *is_seen) {
  const Form *form = model->form;
  bool is = false;
  for (int i = 0; i < form->probe_count; i++) is |= string_equal(form->probes[i].name, name);
  for (int i = 0; i < form->functional_count; i++)
    if (string_equal(form->functionals[i].name, name))
      is |= reads_derivative_on_facets(model, i) ||
            reads_derivative_on_facets(model, model->imaginary_functionals[i]);
  for (int i = 0; i < form->result_count; i++) {
    if (is_seen[i] || !string_equal(form->results[i].name, name)) continue;
    is_seen[i] = true;
    is |= names_pointwise_result(model, form->results[i].value, is_seen);
  }
  return is;
}

bool is_pointwise_result(const Model *model, const char *name) {
  Pool *scratch = pool_create(model->pool);
  const bool is = is_pointwise(model, name, NEW_ARRAY(scratch, bool, model->form->result_count));
  pool_destroy(scratch);
  return is;
}
