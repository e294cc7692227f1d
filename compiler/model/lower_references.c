// Unknowns, test functions and known functions, put together from the leaves of their parts.
#include "compiler/language/calculus.h"
#include "compiler/language/complex.h"
#include "compiler/model/conserved.h"
#include "compiler/model/dependence.h"
#include "compiler/model/globals.h"
#include "compiler/model/lowering.h"
#include "compiler/model/presence.h"
#include "compiler/model/sides.h"
#include "compiler/model/surface_fields.h"

#include <math.h>

int find_unknown(const Form *form, const char *name, bool *is_test) {
  for (int u = 0; u < form->all_unknown_count; u++) {
    *is_test = string_equal(name, form->unknowns[u].test);
    if (*is_test || string_equal(name, form->unknowns[u].name)) return u;
  }
  return -1;
}

static int find_given(const Form *form, const char *name) {
  for (int g = 0; g < form->given_count; g++)
    if (string_equal(name, form->given[g].name)) return g;
  return -1;
}

const SpaceSpec *space_named(const Form *form, const char *name) {
  bool is_test;
  const int unknown = find_unknown(form, name, &is_test), given = find_given(form, name);
  return unknown >= 0 ? &form->unknowns[unknown].space
         : given >= 0 ? &form->given[given].space
                      : NULL;
}

static void add_known(Model *model, KnownFunction known) {
  if (model->form->field_count + model->known_count == MAX_ARGUMENTS)
    fail_input("%s: the fields, their states and rates, and the given fields have more than the "
               "limit of %d real components in all",
               model->form->name, MAX_ARGUMENTS);
  model->knowns[model->known_count++] = known;
}

void list_given_parts(Model *model) {
  for (int g = 0; g < model->form->given_count; g++) {
    const Given *given = &model->form->given[g];
    if (given->space.is_global) continue;
    for (int part = 0; part < space_part_count(&given->space); part++)
      add_known(model, (KnownFunction){KNOWN_GIVEN, g, part, given_part(model->pool, given, part)});
  }
}

// The leaves' index for a part in a role. All parts of an unknown are listed together.
static int known_index(Model *model, KnownRole role, int field) {
  static const char *const prefixes[] = {[KNOWN_STATE] = "state",
                                         [KNOWN_RATE] = "rate",
                                         [KNOWN_PREVIOUS] = "previous",
                                         [KNOWN_ACCELERATION] = "acceleration"};
  const Form *form = model->form;
  const int listed = model_known(model, role, field);
  if (listed >= 0) return listed;
  const Unknown *unknown = &form->unknowns[form->fields[field].unknown];
  for (int part = 0; part < space_part_count(&unknown->space); part++) {
    KnownFunction known = {role, unknown->first_field + part, 0,
                           form->fields[unknown->first_field + part]};
    known.field.name = string_format(model->pool, "%s_%s", prefixes[role], known.field.name);
    add_known(model, known);
  }
  return model_known(model, role, field);
}

// It is a known function with one value a cell. It belongs to none of the form's named fields.
Tensor lower_cell_diameter(const Lowering *l) {
  Model *model = l->model;
  const FieldPart field = {.name = "cell_diameter", .unknown = named_field_count(model->form)};
  if (model_known(model, KNOWN_DIAMETER, 0) < 0)
    add_known(model, (KnownFunction){.role = KNOWN_DIAMETER, .field = field});
  return field_tensor(model, OP_KNOWN, model_known(model, KNOWN_DIAMETER, 0), 0);
}

static void require_rates(const Lowering *l, const Syntax *call) {
  const Form *form = l->model->form;
  if (form->time.step == 0) syntax_fail(call, "Dt needs the key \"time\"");
  if (!form->residual && l->scope != SCOPE_DATA)
    syntax_fail(call, "Dt belongs in a form with a \"residual\"; this one can use previous()");
}

// Only a field of second order starts with its rate, from which the second derivative follows.
static int acceleration_index(const Lowering *l, const Syntax *call, int field) {
  const Unknown *unknown = &l->model->form->unknowns[model_field(l->model, field)->unknown];
  if (l->scope == SCOPE_RESULT && !is_of_second_order(l->model, unknown))
    syntax_fail(call, "Dt(Dt(%s)) can be read only if the residual has it", unknown->name);
  known_index(l->model, KNOWN_RATE, field); // so that riesz_evaluate() can read the rate
  return known_index(l->model, KNOWN_ACCELERATION, field);
}

static bool is_call_of_one(const Syntax *node, const char *name) {
  return is_call(node, name) && node->child_count == 1;
}

static bool is_second_rate(const Syntax *node) {
  return is_call_of_one(node, "Dt") && is_call_of_one(node->children[0], "Dt");
}

// The u of previous(u), Dt(u) and Dt(Dt(u)), or else the node itself.
static const Syntax *subject_of(const Syntax *node) {
  if (is_second_rate(node)) return node->children[0]->children[0];
  return is_call_of_one(node, "previous") || is_call_of_one(node, "Dt") ? node->children[0] : node;
}

static void require_in_scope(const Lowering *l, const Syntax *name, bool is_test) {
  if (l->scope == SCOPE_DATA || (l->scope == SCOPE_RESULT && is_test))
    syntax_fail(name, "the %s \"%s\" cannot appear here", is_test ? "test function" : "unknown",
                name->name);
  if (l->scope == SCOPE_LINEAR && !is_test)
    syntax_fail(name,
                "the unknown \"%s\" cannot appear in \"linear\"; move the term to \"bilinear\"",
                name->name);
}

static Reference refer_to_unknown(const Lowering *l, const Syntax *node, const Unknown *unknown) {
  Reference r = {unknown->name, &unknown->space, OP_KNOWN, unknown->first_field};
  const bool is_previous = is_call(node, "previous"), is_rate = is_call(node, "Dt");
  if (is_rate) require_rates(l, node);
  if (!is_previous) require_in_scope(l, subject_of(node), false);
  if (is_rate && l->scope == SCOPE_BILINEAR) syntax_fail(node, "Dt cannot appear here");
  if (l->scope == SCOPE_BILINEAR) r.op = OP_TRIAL;
  if (is_second_rate(node)) r.first = acceleration_index(l, node, r.first);
  else if (is_rate) r.first = known_index(l->model, KNOWN_RATE, r.first);
  else if (l->scope == SCOPE_RESIDUAL)
    r.first = known_index(l->model, is_previous ? KNOWN_PREVIOUS : KNOWN_STATE, r.first);
  return r;
}

bool resolve_reference(const Lowering *l, const Syntax *node, Reference *reference) {
  const Form *form = l->model->form;
  const bool is_previous = is_call(node, "previous");
  const Syntax *name = subject_of(node);
  bool is_test = false;
  const int u = name->kind == SYNTAX_NAME ? find_unknown(form, name->name, &is_test) : -1;
  if (is_previous && (u < 0 || is_test || (l->scope != SCOPE_LINEAR && l->scope != SCOPE_RESIDUAL)))
    syntax_fail(node,
                "previous takes the name of an unknown, and only in \"linear\" or \"residual\"");
  const int g = node->kind == SYNTAX_NAME ? find_given(form, node->name) : -1;
  if (g >= 0 && form->given[g].space.is_global) {
    *reference = (Reference){node->name, &form->given[g].space, OP_CONSTANT, GLOBAL_GIVEN + g};
  } else if (g >= 0) {
    *reference = (Reference){node->name, &form->given[g].space, OP_KNOWN,
                             model_known(l->model, KNOWN_GIVEN, g)};
  } else if (u >= 0 && is_test) {
    if (name != node) syntax_fail(node, "a test function has no Dt");
    require_in_scope(l, name, true);
    *reference =
        (Reference){name->name, &form->unknowns[u].space, OP_TEST, form->unknowns[u].first_field};
  } else if (u >= 0) {
    *reference = refer_to_unknown(l, node, &form->unknowns[u]);
  }
  return g >= 0 || u >= 0;
}

static Tensor referred_part(const Lowering *l, const Reference *r, int part, int derivative) {
  if (r->op == OP_CONSTANT) return scalar(global_constant(l->model, r->first, part));
  if (r->space->is_global) return field_tensor(l->model, r->op, r->first + part, 0);
  return part_tensor(l->model, r->op, r->first + part, derivative);
}

Tensor component_tensor(const Lowering *l, const Reference *r, int component, int derivative) {
  const int part = component * (r->space->is_complex ? 2 : 1);
  Tensor value = referred_part(l, r, part, derivative);
  if (!r->space->is_complex || r->op == OP_TEST) return value;
  const Tensor imaginary = referred_part(l, r, part + 1, derivative);
  for (int i = 0; i < value.rows; i++)
    value.entry[i] = join_complex(l->graph, (Complex){value.entry[i], imaginary.entry[i]});
  return value;
}

// A vector's derivatives come from the chain rule, so `derivative` is 0 for one.
Tensor reference_tensor(const Lowering *l, const Reference *r, int derivative) {
  const int count = r->space->components, side = count == 9 ? 3 : 2;
  Tensor value = count == 0         ? component_tensor(l, r, 0, derivative)
                 : count <= MAX_DIM ? (Tensor){1, count, 1, {0}}
                                    : (Tensor){2, side, side, {0}};
  for (int c = 0; c < count; c++) value.entry[c] = component_tensor(l, r, c, 0).entry[0];
  const Expr presence = presence_of(l->model, r->space), zero = make_number(l->graph, 0);
  for (int i = 0; i < tensor_size(&value); i++)
    value.entry[i] = make(l->graph, OP_SELECT, presence, value.entry[i], zero);
  return value;
}

Tensor long_reference_entry(Lowering *l, const Reference *r, const Syntax *node) {
  const Tensor index = lower_expression(l, node->children[1]);
  const Expr i = plain_scalar(l->graph, &index, node, "an index");
  if (node->child_count > 2 || i->op != OP_NUMBER || i->number != floor(i->number) ||
      i->number < 0 || i->number >= r->space->components)
    syntax_fail(node, "the index must be a whole number from 0 to %d", r->space->components - 1);
  return component_tensor(l, r, (int)i->number, 0);
}

typedef struct {
  const Lowering *lowering;
  const Syntax *call;
} RateCall;

static Expr rate_of_leaf(Expr node, const void *context) {
  const RateCall *c = context;
  Model *model = c->lowering->model;
  Leaf leaf = node->leaf;
  if (node->op == OP_TEST) return NULL;
  if (node->op == OP_TRIAL) syntax_fail(c->call, "Dt cannot appear here");
  const KnownFunction *known = known_of_leaf(model, node);
  const KnownRole role = known ? known->role : KNOWN_STATE;
  const int field = known ? known->source : leaf.index;
  if (role == KNOWN_ACCELERATION)
    syntax_fail(c->call, "third derivatives in time are not supported; add a field for the first");
  if (role != KNOWN_STATE && role != KNOWN_RATE) return NULL;
  leaf.index = role == KNOWN_RATE ? acceleration_index(c->lowering, c->call, field)
                                  : known_index(model, KNOWN_RATE, field);
  return make_leaf(model->graph, OP_KNOWN, leaf);
}

Tensor lower_rate(Lowering *l, const Syntax *call) {
  require_rates(l, call);
  Tensor rate = lower_expression(l, call->children[0]);
  for (int i = 0; i < tensor_size(&rate); i++) {
    rate.entry[i] = unmark_conserved(l->model, rate.entry[i]);
    const Expr own = time_derivative(l->model, rate.entry[i]);
    const Expr whole =
        add(l->graph, own,
            slope_through_fields(l->graph, rate.entry[i], rate_of_leaf, &(RateCall){l, call}));
    rate.entry[i] = mark_conserved(l->model, rate.entry[i], whole);
  }
  return rate;
}
