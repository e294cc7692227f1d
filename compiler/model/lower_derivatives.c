// Derivatives of expressions that may hold a field.
#include "compiler/language/functions.h"
#include "compiler/model/lowering.h"
#include "compiler/model/surface_fields.h"

static const char *const derivative_names[] = {"grad", "curl", "div"};

bool is_derivative(const Syntax *call) {
  return string_find(call->name, derivative_names, LENGTH(derivative_names)) >= 0;
}

// A field in H(curl) or H(div) has one derivative and no partial ones, so the chain rule cannot
// reach it: the rules for sums and products below do. Released kernels had them for H1 too.
static bool mentions_field(const Lowering *l, const Syntax *node, int depth) {
  const SpaceSpec *space =
      node->kind == SYNTAX_NAME ? space_named(l->model->form, node->name) : NULL;
  if (space)
    return space->family == FAMILY_HCURL || space->family == FAMILY_HDIV ||
           (has_released_derivation(l->model) && !space->components);
  if (depth >= MAX_DEPTH) return false;
  for (int i = 0; i < node->child_count; i++)
    if (mentions_field(l, node->children[i], depth + 1)) return true;
  return false;
}

static Expr field_slope(const Call *call, Expr node, int axis) {
  Model *model = (Model *)call->context;
  const FieldPart *field = model_field(model, node->leaf.index);
  if (field->degree == 0) return NULL;
  if (node->leaf.derivative) syntax_fail(call->at, "a field has no second derivatives");
  if (field->family != FAMILY_H1)
    syntax_fail(call->at, "\"%s\" is in %s, so this expression has no %s",
                node->op == OP_TEST ? field->test : field->name, family_names[field->family],
                call->at->name ? call->at->name : "derivative");
  return part_tensor(model, node->op, node->leaf.index, 1).entry[axis];
}

static Tensor call_function(Model *model, const char *name, const Tensor *argument,
                            const Syntax *at) {
  return function_find(name)->evaluate(
      &(Call){model->graph, model->dim, at, OP_NUMBER, {*argument}, field_slope, model});
}

Tensor lower_field_derivative(Model *model, int field, const Tensor *value, const Syntax *at) {
  return call_function(model, derivative_names[model->form->fields[field].family], value, at);
}

static Tensor quarter_turn(Graph *g, const Tensor *v) {
  return (Tensor){1, 2, 1, {v->entry[1], apply(g, OP_NEG, v->entry[0])}};
}

static Tensor differentiate_field(const Lowering *l, const Syntax *call, const Reference *r) {
  const Family family = r->space->family;
  if (family == FAMILY_L2)
    syntax_fail(call, "\"%s\" is in L2, so it has no %s", r->name, call->name);
  const Tensor own = reference_tensor(l, r, 1);
  if (is_call(call, derivative_names[family])) return own;
  if (l->model->dim == 2 && family == FAMILY_H1 && is_call(call, "curl"))
    return quarter_turn(l->graph, &own);
  syntax_fail(call, "\"%s\" is in %s, so it has a %s but no %s", r->name, family_names[family],
              derivative_names[family], call->name);
}

// d(a u) = a du + grad(a) ^ u, for a scalar a.
static Tensor product_rule(Lowering *l, const Syntax *call, const Tensor *a,
                           const Syntax *operand) {
  Graph *g = l->graph;
  const Tensor du = lower_derivative(l, call, operand), u = lower_expression(l, operand);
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
  Tensor factor = lower_expression(l, node->children[plain]);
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

Tensor lower_derivative(Lowering *l, const Syntax *call, const Syntax *operand) {
  Reference r;
  if (resolve_reference(l, operand, &r) && !r.space->components && r.space->degree)
    return differentiate_field(l, call, &r);
  lowering_descend(l, operand);
  Tensor result;
  if (mentions_field(l, operand, 0)) {
    result = differentiate_combination(l, call, operand);
  } else {
    result = lower_expression(l, operand);
    result = call_function(l->model, call->name, &result, call);
  }
  l->depth--;
  return result;
}

// The last index of a gradient is the axis.
Tensor lower_partial(Lowering *l, const Syntax *node) {
  Syntax call = *node;
  call.kind = SYNTAX_CALL;
  call.name = "grad";
  const Tensor gradient = lower_derivative(l, &call, node->children[0]),
               by_axis = tensor_transpose(&gradient), axis = lower_expression(l, node->children[1]);
  return tensor_index(l->graph, &by_axis, &axis, node->children[1]);
}
