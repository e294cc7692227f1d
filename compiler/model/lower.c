#include "compiler/language/complex.h"
#include "compiler/language/functions.h"
#include "compiler/language/ufl.h"
#include "compiler/model/globals.h"
#include "compiler/model/lower_variations.h"

#include <math.h>

void lowering_descend(Lowering *l, const Syntax *node) {
  if (++l->depth > MAX_DEPTH)
    syntax_fail(node, "operations and coefficients nest deeper than the limit of %d", MAX_DEPTH);
}

// Names

static void refuse_ufl_name(const Syntax *node) {
  const char *advice = ufl_advice(node->name);
  if (advice) syntax_fail(node, "UFL's %s is not supported: %s", node->name, advice);
}

static _Noreturn void fail_unknown_name(const Lowering *l, const Syntax *node) {
  const Form *form = l->model->form;
  if (function_find(node->name))
    syntax_fail(node, "%s is a function, and needs brackets", node->name);
  if (string_equal(node->name, "t")) syntax_fail(node, "the time t needs the key \"time\"");
  if (string_equal(node->name, "j") || string_equal(node->name, "I"))
    syntax_fail(
        node, "unknown name \"%s\"; the imaginary unit is 1j, and the unit matrix is Identity(%d)",
        node->name, l->model->dim);
  refuse_ufl_name(node);
  const char **names = NEW_ARRAY(l->model->pool, const char *,
                                 form->coefficient_count + 2 * MAX_ALL_UNKNOWNS + MAX_GIVEN + 8);
  int count = 0;
  for (int i = 0; i < form->coefficient_count; i++) names[count++] = form->coefficients[i].name;
  for (int u = 0; u < form->all_unknown_count; u++) {
    names[count++] = form->unknowns[u].name;
    names[count++] = form->unknowns[u].test;
  }
  for (int g = 0; g < form->given_count; g++) names[count++] = form->given[g].name;
  static const char *const words[] = {"x", "y", "z", "pi", "n", "dx", "ds"};
  for (int i = 0; i < LENGTH(words); i++) names[count++] = words[i];
  syntax_fail(node, "unknown name \"%.200s\". %s", node->name,
              suggestion(l->model->pool, node->name, names, count));
}

static Tensor lower_name(const Lowering *l, const Syntax *node) {
  static const char *const axes[] = {"x", "y", "z"};
  const int axis = string_find(node->name, axes, MAX_DIM), dim = l->model->dim;
  if (axis >= dim) return scalar(make_number(l->graph, 0));
  if (axis >= 0) return scalar(make_leaf(l->graph, OP_COORDINATE, (Leaf){.component = axis}));
  if (string_equal(node->name, "pi")) return scalar(make_number(l->graph, M_PI));
  if (string_equal(node->name, "n")) return tensor_of_leaves(l->graph, OP_NORMAL, (Leaf){0}, dim);
  const int coefficient = form_coefficient(l->model->form, node->name);
  if (coefficient >= 0) return lower_coefficient(l, coefficient, node);
  if (string_equal(node->name, "t") && l->model->time) return scalar(l->model->time);
  if (string_equal(node->name, "CellDiameter")) return lower_cell_diameter(l);
  fail_unknown_name(l, node);
}

// Values

static _Noreturn void fail_unknown_function(const Lowering *l, const Syntax *node) {
  const Form *form = l->model->form;
  if (space_named(form, node->name) || form_coefficient(form, node->name) >= 0 ||
      is_reserved_name(node->name))
    syntax_fail(node, "\"%s\" is not a function; %s", node->name,
                node->children[0]->kind == SYNTAX_STRING
                    ? "to choose the side of a surface, write ds(surface, from=volume)"
                    : "to multiply by it, write *");
  refuse_ufl_name(node);
  syntax_fail(node, "unknown function \"%.200s\". %s", node->name,
              function_suggestion(l->model->pool, node->name));
}

static Tensor lower_list(Lowering *l, const Syntax *node);

// as_vector and as_matrix take their entries, or rows, with or without brackets around them.
static bool lists_entries(const Syntax *call) {
  return call->child_count > 1 && (is_call(call, "as_vector") || is_call(call, "as_matrix"));
}

// The derivative of an integrand, to be multiplied by a measure.
static Tensor lower_variation(const Lowering *l, const Syntax *call) {
  Variation variation = variation_begin(l, call);
  const Tensor integrand = lower_expression(&variation.inner, variation.energy);
  return variation_apply(&variation, &integrand);
}

static Tensor lower_call(Lowering *l, const Syntax *node) {
  if (is_call(node, "CellDiameter")) return lower_cell_diameter(l); // UFL gives it the mesh
  if (is_call(node, "derivative")) return lower_variation(l, node);
  const Function *function = function_find(node->name);
  if (!function) fail_unknown_function(l, node);
  if (node->child_count != function->arguments && !lists_entries(node))
    syntax_fail(node, "%s takes %d argument%s, not %d", node->name, function->arguments,
                function->arguments == 1 ? "" : "s", node->child_count);
  if (is_derivative(node)) return lower_derivative(l, node, node->children[0]);
  if (is_call(node, "Dt")) return lower_rate(l, node);
  if (is_call(node, "diff")) return lower_diff(l, node);
  if (is_call(node, "interp")) return lower_interpolant(l, node);
  Call call = {.graph = l->graph, .dim = l->model->dim, .at = node, .op = function->op};
  for (int i = 0; i < function->arguments; i++)
    call.argument[i] =
        lists_entries(node) ? lower_list(l, node) : lower_expression(l, node->children[i]);
  return function->evaluate(&call);
}

static Tensor lower_list(Lowering *l, const Syntax *node) {
  if (node->child_count > MAX_DIM)
    syntax_fail(node, "a list has at most 3 entries, not %d; only interp takes longer ones",
                node->child_count);
  Tensor items[MAX_DIM];
  for (int i = 0; i < node->child_count; i++) items[i] = lower_expression(l, node->children[i]);
  return tensor_stack(l->graph, items, node->child_count, node);
}

static Tensor compare(Graph *g, const Tensor *left, const Tensor *right, const Syntax *node) {
  const Expr a = real_scalar(g, left, node, "a comparison"),
             b = real_scalar(g, right, node, "a comparison");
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
  Tensor result = lower_expression(l, node->children[0]);
  for (int i = 1; i < node->child_count; i++) {
    const Tensor next = lower_expression(l, node->children[i]);
    result = combine(l->graph, &result, &next, i > 1 ? node->children[i] : node);
  }
  return result;
}

static Tensor lower_index(Lowering *l, const Syntax *node) {
  const Syntax *operand = node->children[0];
  if (operand->kind == SYNTAX_NAME && string_equal(operand->name, "x"))
    syntax_fail(node, "x is a scalar: the coordinates are x, y and z");
  Reference r;
  if (resolve_reference(l, operand, &r) && r.space->is_global && r.space->components > MAX_DIM)
    return long_reference_entry(l, &r, node);
  return lower_chain(l, node, tensor_index);
}

static Tensor lower_node(Lowering *l, const Syntax *node) {
  switch (node->kind) {
  case SYNTAX_NUMBER: return scalar(make_number(l->graph, node->number));
  case SYNTAX_IMAGINARY: return scalar(make_imaginary(l->graph, node->number));
  case SYNTAX_PARAMETER:
    if (!l->parameter_name) return scalar(make_number(l->graph, node->number));
    return scalar(model_constant(l->model, (Constant){.number = node->number}, l->parameter_name));
  case SYNTAX_NAME: return lower_name(l, node);
  case SYNTAX_LIST: return lower_list(l, node);
  case SYNTAX_CALL: return lower_call(l, node);
  case SYNTAX_INDEX: return lower_index(l, node);
  case SYNTAX_PARTIAL: return lower_partial(l, node);
  case SYNTAX_KEYWORD: syntax_fail(node, "only ds takes a named argument");
  case SYNTAX_SUM: return lower_chain(l, node, tensor_add);
  case SYNTAX_PRODUCT: return lower_chain(l, node, tensor_multiply);
  case SYNTAX_QUOTIENT: return lower_chain(l, node, tensor_divide);
  case SYNTAX_POWER: return lower_chain(l, node, raise_to);
  case SYNTAX_COMPARISON: return lower_chain(l, node, compare);
  case SYNTAX_NEGATION: {
    const Tensor operand = lower_expression(l, node->children[0]);
    return tensor_scale(l->graph, make_number(l->graph, -1), &operand);
  }
  default: syntax_fail(node, "a quoted name belongs inside dx() or ds()");
  }
}

Tensor lower_expression(Lowering *l, const Syntax *node) {
  Tensor own;
  if (l->own_meaning && l->own_meaning(l, node, &own)) return own;
  if (is_measure(node))
    syntax_fail(node, "%s cannot appear here: a measure multiplies a whole integrand, once",
                node->name);
  Reference reference;
  if (resolve_reference(l, node, &reference)) {
    if (reference.space->is_global && reference.space->components > MAX_DIM)
      syntax_fail(
          node, "\"%s\" has more than 3 entries, so an expression takes one at a time, as in %s[0]",
          reference.name, reference.name);
    return reference_tensor(l, &reference, 0);
  }
  lowering_descend(l, node);
  const Tensor value = lower_node(l, node);
  l->depth--;
  return value;
}

Tensor lower_long_entry(Model *model, const Syntax *syntax, const SpaceSpec *space, int entry) {
  Lowering l = lowering_start(model, SCOPE_DATA);
  Reference r;
  if (resolve_reference(&l, syntax, &r) && r.space->is_global &&
      r.space->components == space->components)
    return component_tensor(&l, &r, entry, 0);
  const bool is_list = syntax->kind == SYNTAX_LIST && syntax->child_count == space->components;
  const Tensor value = is_list || syntax->kind == SYNTAX_NUMBER
                           ? lower_expression(&l, is_list ? syntax->children[entry] : syntax)
                           : (Tensor){.rank = 1};
  if (value.rank || !(is_list || tensor_is_zero(&value)))
    syntax_fail(syntax, "expected a list of %d numbers", space->components);
  return value;
}

Tensor lower_value(Model *model, Scope scope, const Syntax *syntax) {
  Lowering l = lowering_start(model, scope);
  return lower_expression(&l, syntax);
}
