#include "compiler/model/lower.h"

#include "compiler/language/functions.h"

#include <limits.h>
#include <math.h>

// Bounds the recursion, through coefficients too, so that a small stack is enough.
enum { MAX_DEPTH = 400 };

typedef struct {
  Model *model;
  Graph *graph;
  Scope scope;
  int depth;
  const char *parameter_name; // for the plain numbers of the coefficient being lowered
  bool *in_progress;          // by coefficient
} Lowering;

static const char *const derivative_names[] = {"grad", "curl", "div"};

static Tensor lower(Lowering *l, const Syntax *node);

static void descend(Lowering *l, const Syntax *node) {
  if (++l->depth > MAX_DEPTH)
    syntax_fail(node, "operations and coefficients nest deeper than the limit of %d", MAX_DEPTH);
}

// Coefficients

static Tensor lower_pieces(Lowering *l, int index) {
  const Coefficient *c = &l->model->form->coefficients[index];
  Tensor value = {0};
  l->parameter_name = c->name;
  if (c->elsewhere) value = lower(l, c->elsewhere);
  for (int i = c->piece_count - 1; i >= 0; i--) {
    const Piece *piece = &c->pieces[i];
    l->parameter_name = string_format(l->model->pool, "%s_%s", c->name, piece->region.name);
    const Tensor inside = lower(l, piece->value);
    if (!value.rows) {
      value = inside;
      for (int j = 0; j < tensor_size(&value); j++)
        value.entry[j] = make_leaf(l->graph, OP_MISSING, (Leaf){.index = index});
    }
    require_alike(l->graph, &inside, &value, piece->value);
    const Expr indicator =
        model_constant(l->model, (Constant){.kind = CONSTANT_IN_VOLUME, .region = piece->region},
                       string_format(l->model->pool, "in_%s", piece->region.name));
    value = tensor_select(l->graph, indicator, &inside, &value);
  }
  return value;
}

static Tensor lower_coefficient(const Lowering *outer, int index, const Syntax *use) {
  Tensor *value = &outer->model->coefficients[index];
  const char *name = outer->model->form->coefficients[index].name;
  if (use) outer->model->is_used[index] = true;
  if (value->rows) return *value;
  if (outer->in_progress[index])
    syntax_fail(use, "the coefficients form a cycle: \"%s\" depends on itself", name);
  outer->in_progress[index] = true;
  Lowering l = *outer;
  l.scope = SCOPE_DATA;
  *value = lower_pieces(&l, index);
  for (int i = 0; i < tensor_size(value); i++)
    named(l.graph, value->entry[i],
          value->rank ? string_format(l.model->pool, "%s%d", name, i) : name);
  return *value;
}

// Names

static int find_field(const Form *form, const char *name, bool *is_test) {
  for (int f = 0; f < form->field_count; f++) {
    *is_test = string_equal(name, form->fields[f].test);
    if (*is_test || string_equal(name, form->fields[f].name)) return f;
  }
  return -1;
}

static bool is_call(const Syntax *node, const char *name) {
  return node->kind == SYNTAX_CALL && string_equal(node->name, name);
}

// The field that a name or a previous() stands for, or -1.
static int resolve_field(const Lowering *l, const Syntax *node, Op *role) {
  const bool is_previous = is_call(node, "previous");
  const Syntax *name = is_previous ? node->children[0] : node;
  bool is_test = false;
  const int field =
      name->kind == SYNTAX_NAME ? find_field(l->model->form, name->name, &is_test) : -1;
  if (is_previous && (l->scope != SCOPE_LINEAR || field < 0 || is_test || node->child_count > 1))
    syntax_fail(node, "previous takes the name of an unknown, and only in \"linear\"");
  if (field < 0) return -1;
  if (l->scope == SCOPE_DATA || (l->scope == SCOPE_RESULT && is_test))
    syntax_fail(node, "the %s \"%s\" cannot appear here", is_test ? "test function" : "unknown",
                name->name);
  if (l->scope == SCOPE_LINEAR && !is_test && !is_previous)
    syntax_fail(node,
                "the unknown \"%s\" cannot appear in \"linear\"; move the term to \"bilinear\"",
                name->name);
  *role = is_test ? OP_TEST : l->scope == SCOPE_BILINEAR ? OP_TRIAL : OP_KNOWN;
  return field;
}

static _Noreturn void fail_unknown_name(const Lowering *l, const Syntax *node) {
  const Form *form = l->model->form;
  if (function_find(node->name))
    syntax_fail(node, "%s is a function, and needs brackets", node->name);
  const char **names =
      NEW_ARRAY(l->model->pool, const char *, form->coefficient_count + 2 * MAX_FIELDS + 8);
  int count = 0;
  for (int i = 0; i < form->coefficient_count; i++) names[count++] = form->coefficients[i].name;
  for (int f = 0; f < form->field_count; f++) {
    names[count++] = form->fields[f].name;
    names[count++] = form->fields[f].test;
  }
  static const char *const words[] = {"x", "y", "z", "pi", "n", "dx", "ds"};
  for (int i = 0; i < LENGTH(words); i++) names[count++] = words[i];
  syntax_fail(node, "unknown name \"%.200s\". %s", node->name,
              suggestion(l->model->pool, node->name, names, count));
}

static bool is_measure(const Syntax *node) {
  return (node->kind == SYNTAX_NAME || node->kind == SYNTAX_CALL) &&
         (string_equal(node->name, "dx") || string_equal(node->name, "ds"));
}

static Tensor lower_name(const Lowering *l, const Syntax *node) {
  static const char *const axes[] = {"x", "y", "z"};
  const int axis = string_find(node->name, axes, MAX_DIM), dim = l->model->dim;
  if (axis >= dim) return scalar(make_number(l->graph, 0));
  if (axis >= 0) return scalar(make_leaf(l->graph, OP_COORDINATE, (Leaf){.component = axis}));
  if (string_equal(node->name, "pi")) return scalar(make_number(l->graph, M_PI));
  if (string_equal(node->name, "n")) return tensor_of_leaves(l->graph, OP_NORMAL, (Leaf){0}, dim);
  for (int i = 0; i < l->model->form->coefficient_count; i++)
    if (string_equal(node->name, l->model->form->coefficients[i].name))
      return lower_coefficient(l, i, node);
  fail_unknown_name(l, node);
}

// Derivatives of expressions that hold a field

static bool mentions_field(const Lowering *l, const Syntax *node, int depth) {
  bool is_test;
  if (node->kind == SYNTAX_NAME) return find_field(l->model->form, node->name, &is_test) >= 0;
  for (int i = 0; i < node->child_count && depth < MAX_DEPTH; i++)
    if (mentions_field(l, node->children[i], depth + 1)) return true;
  return false;
}

static Tensor call_function(Model *model, const char *name, const Tensor *argument,
                            const Syntax *at) {
  return function_find(name)->evaluate(
      &(Call){model->graph, model->dim, at, OP_NUMBER, {*argument}});
}

Tensor lower_field_derivative(Model *model, int field, const Tensor *value, const Syntax *at) {
  return call_function(model, derivative_names[model->form->fields[field].family], value, at);
}

static Tensor quarter_turn(Graph *g, const Tensor *v) {
  return (Tensor){1, 2, 1, {v->entry[1], apply(g, OP_NEG, v->entry[0])}};
}

static Tensor differentiate_field(const Lowering *l, const Syntax *call, Op role, int field) {
  const Field *f = &l->model->form->fields[field];
  const char *name = role == OP_TEST ? f->test : f->name;
  if (f->family == FAMILY_L2)
    syntax_fail(call, "\"%s\" is in L2, so it has no %s", name, call->name);
  const Tensor own = field_tensor(l->model, role, field, 1);
  if (is_call(call, derivative_names[f->family])) return own;
  if (l->model->dim == 2 && f->family == FAMILY_H1 && is_call(call, "curl"))
    return quarter_turn(l->graph, &own);
  syntax_fail(call, "\"%s\" is in %s, so it has a %s but no %s", name, family_names[f->family],
              derivative_names[f->family], call->name);
}

static Tensor lower_derivative(Lowering *l, const Syntax *call, const Syntax *node);

// d(a u) = a du + grad(a) ^ u, for a scalar a.
static Tensor product_rule(Lowering *l, const Syntax *call, const Tensor *a,
                           const Syntax *operand) {
  Graph *g = l->graph;
  const Tensor du = lower_derivative(l, call, operand), u = lower(l, operand);
  const Tensor scaled =
      tensor_scale(g, plain_scalar(g, a, call, "a factor inside a derivative"), &du);
  const Tensor slope = call_function(l->model, u.rank ? "grad" : call->name, a, call);
  const Tensor rest = u.rank == 0            ? tensor_multiply(g, &slope, &u, call)
                      : is_call(call, "div") ? tensor_inner(g, &slope, &u, call)
                                             : tensor_cross(g, &slope, &u, call);
  return tensor_add(g, &scaled, &rest, call);
}

static Tensor differentiate_product(Lowering *l, const Syntax *call, const Syntax *node) {
  const int plain = mentions_field(l, node->children[0], 0);
  const bool is_quotient = node->kind == SYNTAX_QUOTIENT;
  if (mentions_field(l, node->children[plain], 0) || (is_quotient && !plain))
    syntax_fail(node, "inside %s, a field may only be multiplied or divided by a coefficient",
                call->name);
  Tensor factor = lower(l, node->children[plain]);
  if (is_quotient) factor = call_function(l->model, "inv", &factor, node);
  return product_rule(l, call, &factor, node->children[!plain]);
}

static Tensor differentiate_combination(Lowering *l, const Syntax *call, const Syntax *node) {
  if (node->kind == SYNTAX_PRODUCT || node->kind == SYNTAX_QUOTIENT)
    return differentiate_product(l, call, node);
  if (node->kind != SYNTAX_SUM && node->kind != SYNTAX_NEGATION)
    syntax_fail(call,
                "%s applies to a field, to sums of fields and to their scalar multiples; "
                "components and second derivatives of a field have none",
                call->name);
  Tensor sum = lower_derivative(l, call, node->children[0]);
  for (int i = 1; i < node->child_count; i++) {
    const Tensor term = lower_derivative(l, call, node->children[i]);
    sum = tensor_add(l->graph, &sum, &term, node);
  }
  return node->kind == SYNTAX_SUM ? sum : tensor_scale(l->graph, make_number(l->graph, -1), &sum);
}

static Tensor lower_derivative(Lowering *l, const Syntax *call, const Syntax *node) {
  Op role;
  const int field = resolve_field(l, node, &role);
  if (field >= 0) return differentiate_field(l, call, role, field);
  descend(l, node);
  Tensor result;
  if (mentions_field(l, node, 0)) {
    result = differentiate_combination(l, call, node);
  } else {
    result = lower(l, node);
    result = call_function(l->model, call->name, &result, call);
  }
  l->depth--;
  return result;
}

// Values

static Tensor lower_call(Lowering *l, const Syntax *node) {
  const Function *function = function_find(node->name);
  if (!function)
    syntax_fail(node, "unknown function \"%.200s\". %s", node->name,
                function_suggestion(l->model->pool, node->name));
  if (node->child_count != function->arguments)
    syntax_fail(node, "%s takes %d argument%s, not %d", node->name, function->arguments,
                function->arguments == 1 ? "" : "s", node->child_count);
  if (string_find(node->name, derivative_names, LENGTH(derivative_names)) >= 0)
    return lower_derivative(l, node, node->children[0]);
  Call call = {.graph = l->graph, .dim = l->model->dim, .at = node, .op = function->op};
  for (int i = 0; i < node->child_count; i++) call.argument[i] = lower(l, node->children[i]);
  return function->evaluate(&call);
}

static Tensor lower_list(Lowering *l, const Syntax *node) {
  if (node->child_count > MAX_DIM)
    syntax_fail(node, "a list has at most 3 entries, not %d", node->child_count);
  Tensor items[MAX_DIM];
  for (int i = 0; i < node->child_count; i++) items[i] = lower(l, node->children[i]);
  return tensor_stack(l->graph, items, node->child_count, node);
}

static Tensor compare(Graph *g, const Tensor *left, const Tensor *right, const Syntax *node) {
  const Expr a = plain_scalar(g, left, node, "a comparison"),
             b = plain_scalar(g, right, node, "a comparison");
  const Op order = node->name[1] ? OP_LESS_EQUAL : OP_LESS;
  if (node->name[0] == '<') return scalar(make(g, order, a, b, NULL));
  if (node->name[0] == '>') return scalar(make(g, order, b, a, NULL));
  const Expr equal = make(g, OP_EQUAL, a, b, NULL);
  return scalar(node->name[0] == '=' ? equal : subtract(g, make_number(g, 1), equal));
}

static Tensor raise_to(Graph *g, const Tensor *base, const Tensor *exponent, const Syntax *node) {
  return scalar(make(g, OP_POW, plain_scalar(g, base, node, "the base of a power"),
                     plain_scalar(g, exponent, node, "an exponent"), NULL));
}

// Folds the node's children from the left.
static Tensor lower_chain(Lowering *l, const Syntax *node,
                          Tensor (*combine)(Graph *, const Tensor *, const Tensor *,
                                            const Syntax *)) {
  Tensor result = lower(l, node->children[0]);
  for (int i = 1; i < node->child_count; i++) {
    const Tensor next = lower(l, node->children[i]);
    result = combine(l->graph, &result, &next, i > 1 ? node->children[i] : node);
  }
  return result;
}

static Tensor lower_node(Lowering *l, const Syntax *node) {
  switch (node->kind) {
  case SYNTAX_NUMBER: return scalar(make_number(l->graph, node->number));
  case SYNTAX_PARAMETER:
    return scalar(model_constant(l->model, (Constant){.number = node->number}, l->parameter_name));
  case SYNTAX_NAME: return lower_name(l, node);
  case SYNTAX_LIST: return lower_list(l, node);
  case SYNTAX_CALL: return lower_call(l, node);
  case SYNTAX_INDEX: return lower_chain(l, node, tensor_index);
  case SYNTAX_SUM: return lower_chain(l, node, tensor_add);
  case SYNTAX_PRODUCT: return lower_chain(l, node, tensor_multiply);
  case SYNTAX_QUOTIENT: return lower_chain(l, node, tensor_divide);
  case SYNTAX_POWER: return lower_chain(l, node, raise_to);
  case SYNTAX_COMPARISON: return lower_chain(l, node, compare);
  case SYNTAX_NEGATION: {
    const Tensor operand = lower(l, node->children[0]);
    return tensor_scale(l->graph, make_number(l->graph, -1), &operand);
  }
  default: syntax_fail(node, "a quoted name belongs inside dx() or ds()");
  }
}

static Tensor lower(Lowering *l, const Syntax *node) {
  if (is_measure(node))
    syntax_fail(node, "%s cannot appear here: a measure multiplies a whole integrand, once",
                node->name);
  Op role;
  const int field = resolve_field(l, node, &role);
  if (field >= 0) return field_tensor(l->model, role, field, 0);
  descend(l, node);
  const Tensor value = lower_node(l, node);
  l->depth--;
  return value;
}

// Integrals

static bool has_measure(const Syntax *node, int depth) {
  if (is_measure(node)) return true;
  if (node->kind < SYNTAX_SUM || node->kind > SYNTAX_QUOTIENT) return false;
  for (int i = 0; i < node->child_count && depth < MAX_DEPTH; i++)
    if (has_measure(node->children[i], depth + 1)) return true;
  return false;
}

static Region read_region(Pool *pool, const Syntax *node) {
  if (node->kind == SYNTAX_NAME || node->kind == SYNTAX_STRING)
    return (Region){node->name, false, node->place};
  if (node->kind != SYNTAX_NUMBER || node->number != floor(node->number) || node->number > INT_MAX)
    syntax_fail(node, "expected a region's name or tag");
  return (Region){string_format(pool, "%d", (int)node->number), true, node->place};
}

// 1 where the measure applies.
static Expr lower_support(const Lowering *l, const Syntax *measure, bool on_facets) {
  Expr support = NULL;
  for (int i = 0; i < measure->child_count; i++) {
    const Region region = read_region(l->model->pool, measure->children[i]);
    const Constant constant = {.kind = on_facets ? CONSTANT_ON_SURFACE : CONSTANT_IN_VOLUME,
                               .region = region};
    const Expr inside = model_constant(
        l->model, constant,
        string_format(l->model->pool, "%s_%s", on_facets ? "on" : "in", region.name));
    support = support ? make(l->graph, OP_MAX, support, inside, NULL) : inside;
  }
  return support ? support : make_number(l->graph, 1);
}

static void add_integral(const Lowering *l, const Syntax *measure, const Tensor *integrand,
                         Integrand *sum) {
  const bool on_facets = string_equal(measure->name, "ds");
  if (integrand->rank)
    syntax_fail(measure, "an integrand must be a scalar, not %s", shape_name(l->graph, integrand));
  const Expr e = integrand->entry[0];
  if (l->scope != SCOPE_RESULT && !is_zero(e) && !(e->uses & USES(OP_TEST)))
    syntax_fail(measure, "this integral has no test function");
  if (l->scope == SCOPE_BILINEAR && !is_zero(e) && !(e->uses & USES(OP_TRIAL)))
    syntax_fail(measure, "this integral has no unknown; move it to \"linear\"");
  if (!on_facets && e->uses & USES(OP_NORMAL))
    syntax_fail(measure, "the normal n exists only under ds");
  Expr *part = on_facets ? &sum->facet : &sum->cell;
  *part = add(
      l->graph, *part,
      make(l->graph, OP_SELECT, lower_support(l, measure, on_facets), e, make_number(l->graph, 0)));
}

// Adds factor * node to the sum, carrying the factor down to the measures.
static void collect_integrals(Lowering *l, const Syntax *node, Tensor factor, Integrand *sum) {
  if (!has_measure(node, 0)) {
    lower(l, node);
    syntax_fail(node, "this term is not an integral; multiply it by dx or ds");
  }
  descend(l, node);
  if (is_measure(node)) {
    add_integral(l, node, &factor, sum);
  } else if (node->kind == SYNTAX_SUM || node->kind == SYNTAX_NEGATION) {
    if (node->kind == SYNTAX_NEGATION)
      factor = tensor_scale(l->graph, make_number(l->graph, -1), &factor);
    for (int i = 0; i < node->child_count; i++)
      collect_integrals(l, node->children[i], factor, sum);
  } else {
    const bool is_quotient = node->kind == SYNTAX_QUOTIENT;
    const int plain = is_quotient || has_measure(node->children[0], 0);
    const Tensor other = lower(l, node->children[plain]);
    factor = (is_quotient ? tensor_divide : tensor_multiply)(l->graph, &factor, &other, node);
    collect_integrals(l, node->children[!plain], factor, sum);
  }
  l->depth--;
}

static Lowering start(Model *model, Scope scope) {
  return (Lowering){.model = model, .graph = model->graph, .scope = scope};
}

void lower_coefficients(Model *model) {
  Lowering l = start(model, SCOPE_DATA);
  l.in_progress = NEW_ARRAY(model->pool, bool, model->form->coefficient_count);
  model->is_used = NEW_ARRAY(model->pool, bool, model->form->coefficient_count);
  model->coefficients = NEW_ARRAY(model->pool, Tensor, model->form->coefficient_count);
  for (int i = 0; i < model->form->coefficient_count; i++) lower_coefficient(&l, i, NULL);
}

Tensor lower_value(Model *model, Scope scope, const Syntax *syntax) {
  Lowering l = start(model, scope);
  return lower(&l, syntax);
}

Integrand lower_integrals(Model *model, Scope scope, const Syntax *syntax) {
  Lowering l = start(model, scope);
  const Expr zero = make_number(model->graph, 0);
  Integrand sum = {zero, zero};
  if (syntax->kind != SYNTAX_NUMBER || syntax->number != 0)
    collect_integrals(&l, syntax, scalar(make_number(model->graph, 1)), &sum);
  return sum;
}
