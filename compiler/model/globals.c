#include "compiler/model/globals.h"

#include "compiler/language/calculus.h"
#include "compiler/model/dependence.h"

_Static_assert((int)FIRST_GLOBAL >= (int)MAX_ARGUMENTS, "a global's index is no argument's");

void list_known_globals(Model *model) {
  const Form *form = model->form;
  if (!form->global_count) return;
  model->global_data = NEW_ARRAY(model->pool, GlobalData, form->global_count);
  model->known_globals = NEW_ARRAY(model->pool, KnownFunction, KNOWN_ROLE_COUNT * MAX_GLOBALS);
  for (int role = 0; role < KNOWN_ROLE_COUNT; role++)
    for (int g = 0; g < form->global_count; g++)
      model->known_globals[global_slot(role, g)] =
          (KnownFunction){(KnownRole)role, FIRST_GLOBAL + g, 0, form->globals[g]};
}

static Digest constant_key(int use, int global) {
  Digest key = digest_start();
  digest_add_string(&key, "global");
  digest_add_number(&key, global_slot(use, global));
  return key;
}

static const char *constant_name(const Model *model, int use, int global) {
  const Form *form = model->form;
  if (use >= GLOBAL_GIVEN) return form->given[use - GLOBAL_GIVEN].name;
  if (use == GLOBAL_LUMPED) return NULL;
  return use == GLOBAL_TEST ? form->globals[global].test : form->globals[global].name;
}

Expr global_constant(Model *model, int use, int global) {
  const Constant constant = {.kind = CONSTANT_GLOBAL, .weight_number = global_slot(use, global)};
  return model_shared_constant(model, constant_key(use, global), constant,
                               constant_name(model, use, global));
}

static bool is_global_constant(const Model *model, Expr leaf) {
  return leaf->op == OP_CONSTANT && model->constants[leaf->leaf.index].kind == CONSTANT_GLOBAL;
}

bool reads_globals(const Model *model, const Expr *roots, int count) {
  if (!model->form->global_count && !model->form->given_count) return false;
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, roots, count);
  bool reads = false;
  for (int n = 0; n < list.count; n++) reads |= is_global_constant(model, list.nodes[n]);
  pool_destroy(scratch);
  return reads;
}

static bool varies_over_mesh(const Model *model, Expr leaf) {
  if (leaf->op == OP_CONSTANT) return varies_by_region(&model->constants[leaf->leaf.index]);
  return leaf->op == OP_MISSING || (leaf->uses & USES_POINT && !is_global_leaf(leaf));
}

bool is_lumped(const Model *model, Expr e) {
  return !dependence_on(model, (Integrand){e, e}, varies_over_mesh).is_read;
}

// ---- From leaves to constants

// What becomes of the trial functions, or of the test functions. The others of them become zero.
typedef enum { KEEP_FIELDS = 1, KEEP_GLOBALS = 2, KEEP_ALL = 3 } Kept;

typedef struct {
  Model *model;
  Kept trial, test;
  bool transposes; // a field's trial function becomes its test function
} Choice;

static Expr chosen_leaf(Graph *g, Expr node, const void *context) {
  const Choice *choice = context;
  if (!is_leaf(node) || !(node->uses & USES_FIELD)) return NULL;
  const int slot = node->leaf.index - FIRST_GLOBAL;
  if (node->op == OP_KNOWN)
    return slot < 0 ? NULL : global_constant(choice->model, slot / MAX_GLOBALS, slot % MAX_GLOBALS);
  const bool is_trial = node->op == OP_TRIAL;
  if (!((is_trial ? choice->trial : choice->test) & (slot < 0 ? KEEP_FIELDS : KEEP_GLOBALS)))
    return make_number(g, 0);
  if (slot >= 0) return global_constant(choice->model, is_trial ? GLOBAL_TRIAL : GLOBAL_TEST, slot);
  return is_trial && choice->transposes ? make_leaf(g, OP_TEST, node->leaf) : NULL;
}

static Integrand chosen_terms(Integrand form, Choice choice) {
  Graph *g = choice.model->graph;
  return (Integrand){substitute(g, form.cell, chosen_leaf, &choice),
                     substitute(g, form.facet, chosen_leaf, &choice)};
}

Expr bind_globals(Model *model, Expr e) {
  if (!model->form->global_count) return e;
  return substitute(model->graph, e, chosen_leaf, &(Choice){model, KEEP_ALL, KEEP_ALL, false});
}

Tensor bind_global_entries(Model *model, Tensor value) {
  for (int i = 0; i < tensor_size(&value); i++)
    value.entry[i] = bind_globals(model, value.entry[i]);
  return value;
}

static Expr without_leaf(Graph *g, Expr node, const void *leaf) {
  return node == leaf ? make_number(g, 0) : NULL;
}

Integrand field_terms(Model *model, Integrand form) {
  if (!model->form->global_count) return form;
  return chosen_terms(form, (Choice){model, KEEP_FIELDS, KEEP_FIELDS, false});
}

Expr take_lumped_terms(Model *model, Expr *cell) {
  Graph *g = model->graph;
  if (!model->form->global_count) return make_number(g, 0);
  const Expr mark = global_constant(model, GLOBAL_LUMPED, 0),
             lumped = differentiate(g, *cell, mark);
  *cell = substitute(g, *cell, without_leaf, mark);
  return lumped;
}

Integrand split_off_border(Model *model, Integrand form, BorderKind kind) {
  if (!model->form->global_count) return form;
  const Expr zero = make_number(model->graph, 0);
  Border *border = NEW(model->pool, Border);
  border->columns = border->rows = (Integrand){zero, zero};
  if (kind != BORDER_OF_LINEAR) {
    border->columns = chosen_terms(form, (Choice){model, KEEP_GLOBALS, KEEP_FIELDS, false});
    border->rows = chosen_terms(form, (Choice){model, KEEP_FIELDS, KEEP_GLOBALS, true});
  }
  border->equations = chosen_terms(form, (Choice){model, KEEP_ALL, KEEP_GLOBALS, false});
  border->lumped = take_lumped_terms(model, &border->equations.cell);
  model->borders[kind] = border;
  return field_terms(model, form);
}

Integrand whole_load(const Model *model) {
  const Border *border = model->borders[BORDER_OF_LINEAR];
  if (!border) return model->linear;
  Graph *g = model->graph;
  return (Integrand){add(g, model->linear.cell, add(g, border->equations.cell, border->lumped)),
                     add(g, model->linear.facet, border->equations.facet)};
}

Integrand selected_terms(const Model *model, Integrand terms, GlobalUse use, int global) {
  Graph *g = model->graph;
  const Digest key = constant_key((int)use, global);
  const int shared = keymap_find(model->shared_keys, &key);
  if (shared < 0) return (Integrand){make_number(g, 0), make_number(g, 0)};
  return (Integrand){differentiate(g, terms.cell, model->shared_constants[shared]),
                     differentiate(g, terms.facet, model->shared_constants[shared])};
}
