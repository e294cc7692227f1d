#include "compiler/model/model.h"

#include "compiler/language/calculus.h"
#include "compiler/language/evaluate.h"
#include "compiler/model/globals.h"

int model_known(const Model *model, KnownRole role, int source) {
  if (source >= FIRST_GLOBAL) return source + global_slot(GLOBAL_KNOWN + (int)role, 0);
  for (int k = 0; k < model->known_count; k++)
    if (model->knowns[k].role == role && model->knowns[k].source == source)
      return model->form->field_count + k;
  return -1;
}

Expr time_derivative(const Model *model, Expr e) {
  return model->time ? differentiate(model->graph, e, model->time) : make_number(model->graph, 0);
}

int field_form_degree(const Model *model, int field) {
  return family_form_degree(model_field(model, field)->family, model->dim);
}

int field_components(const Model *model, int field, int derivative) {
  const int k = field_form_degree(model, field) + derivative;
  return k > model->dim ? 0 : k == 0 || k == model->dim ? 1 : model->dim;
}

Tensor field_tensor(const Model *model, Op role, int field, int derivative) {
  return tensor_of_leaves(model->graph, role, (Leaf){.index = field, .derivative = derivative},
                          field_components(model, field, derivative));
}

Expr model_constant(Model *model, Constant constant, const char *name) {
  const Leaf leaf = {.index = model->constant_count};
  *APPEND(model->pool, model->constants, model->constant_count) = constant;
  return named(model->graph, make_leaf(model->graph, OP_CONSTANT, leaf), name);
}

Expr model_shared_constant(Model *model, Digest key, Constant constant, const char *name) {
  int count = keymap_count(model->shared_keys);
  const int known = keymap_find(model->shared_keys, &key);
  if (known >= 0) return model->shared_constants[known];
  const Expr leaf = model_constant(model, constant, name);
  *APPEND(model->pool, model->shared_constants, count) = leaf;
  keymap_intern(model->shared_keys, &key);
  return leaf;
}

bool is_plain_number(const Model *model, Expr leaf) {
  return leaf->op == OP_NUMBER ||
         (leaf->op == OP_CONSTANT && model->constants[leaf->leaf.index].kind == CONSTANT_NUMBER);
}

static double constant_number(Expr leaf, const void *model) {
  return ((const Model *)model)->constants[leaf->leaf.index].number;
}

double *evaluate_numbers(Pool *pool, const Model *model, const Expr *roots, int count) {
  double *values = NEW_ARRAY(pool, double, count);
  evaluator_run(evaluator_create(pool, model->graph, roots, count), constant_number, model, values);
  return values;
}

bool coefficient_is_used(const Model *model, const char *name) {
  const int index = form_coefficient(model->form, name);
  return index >= 0 && model->is_used[index];
}
