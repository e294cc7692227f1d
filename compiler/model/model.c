#include "compiler/model/model.h"

int field_form_degree(const Model *model, int field) {
  return family_form_degree(model->form->fields[field].family, model->dim);
}

int field_components(const Model *model, int field, int derivative) {
  const int k = field_form_degree(model, field) + derivative;
  return k > model->dim ? 0 : k == 0 || k == model->dim ? 1 : model->dim;
}

Tensor field_tensor(const Model *model, Op role, int field, int derivative) {
  return tensor_of_leaves(model->graph, role, (Leaf){.index = field, .derivative = derivative},
                          field_components(model, field, derivative));
}

static bool same_indicator(const Constant *a, const Constant *b) {
  return a->kind == b->kind && a->region.name && a->region.is_tag == b->region.is_tag &&
         string_equal(a->region.name, b->region.name);
}

Expr model_constant(Model *model, Constant constant, const char *name) {
  int index = constant.region.name ? 0 : model->constant_count;
  while (index < model->constant_count && !same_indicator(&constant, &model->constants[index]))
    index++;
  if (index == model->constant_count)
    *APPEND(model->pool, model->constants, model->constant_count) = constant;
  return named(model->graph, make_leaf(model->graph, OP_CONSTANT, (Leaf){.index = index}), name);
}

bool coefficient_is_used(const Model *model, const char *name) {
  for (int i = 0; i < model->form->coefficient_count; i++)
    if (string_equal(name, model->form->coefficients[i].name)) return model->is_used[i];
  return false;
}
