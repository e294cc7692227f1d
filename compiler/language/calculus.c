#include "compiler/language/calculus.h"

// f'(a), for the node e = f(a).
static Expr outer_derivative(Graph *g, Expr e) {
  const Expr a = e->operand[0], one = make_number(g, 1), zero = make_number(g, 0);
  switch (e->op) {
  case OP_NEG: return make_number(g, -1);
  case OP_ABS: return subtract(g, make(g, OP_LESS, zero, a, NULL), make(g, OP_LESS, a, zero, NULL));
  case OP_SQRT: return divide(g, make_number(g, 0.5), e);
  case OP_SIN: return apply(g, OP_COS, a);
  case OP_COS: return apply(g, OP_NEG, apply(g, OP_SIN, a));
  case OP_TAN: return add(g, one, multiply(g, e, e));
  case OP_ATAN: return divide(g, one, add(g, one, multiply(g, a, a)));
  case OP_EXP: return e;
  case OP_LOG: return divide(g, one, a);
  case OP_SINH: return apply(g, OP_COSH, a);
  case OP_COSH: return apply(g, OP_SINH, a);
  default: return subtract(g, one, multiply(g, e, e)); // tanh
  }
}

static Expr power_derivative(Graph *g, Expr e, Expr da, Expr db) {
  const Expr a = e->operand[0], b = e->operand[1];
  const Expr lowered = make(g, OP_POW, a, subtract(g, b, make_number(g, 1)), NULL);
  return add(g, multiply(g, multiply(g, b, lowered), da),
             multiply(g, multiply(g, e, apply(g, OP_LOG, a)), db));
}

// The chain rule, given the derivatives d of the operands.
static Expr chain(Graph *g, Expr e, const Expr *d) {
  const Expr a = e->operand[0], b = e->operand[1];
  switch (e->op) {
  case OP_ADD:
  case OP_SUB: return make(g, e->op, d[0], d[1], NULL);
  case OP_MUL: return add(g, multiply(g, d[0], b), multiply(g, a, d[1]));
  case OP_DIV: return divide(g, subtract(g, d[0], multiply(g, e, d[1])), b);
  case OP_SELECT: return make(g, OP_SELECT, a, d[1], d[2]);
  case OP_LESS:
  case OP_LESS_EQUAL:
  case OP_EQUAL: return make_number(g, 0);
  case OP_MIN: return make(g, OP_SELECT, make(g, OP_LESS, a, b, NULL), d[0], d[1]);
  case OP_MAX: return make(g, OP_SELECT, make(g, OP_LESS, b, a, NULL), d[0], d[1]);
  case OP_POW: return power_derivative(g, e, d[0], d[1]);
  case OP_ATAN2:
    return divide(g, subtract(g, multiply(g, b, d[0]), multiply(g, a, d[1])),
                  add(g, multiply(g, a, a), multiply(g, b, b)));
  default: return is_zero(d[0]) ? d[0] : multiply(g, outer_derivative(g, e), d[0]);
  }
}

Expr differentiate(Graph *graph, Expr e, Expr leaf) {
  // A coefficient with no value in a region has no gradient there either.
  const Uses relevant = leaf->uses | (leaf->op == OP_COORDINATE ? USES(OP_MISSING) : 0);
  const Expr zero = make_number(graph, 0);
  if (!(e->uses & relevant)) return zero;
  Pool *scratch = pool_create(graph_pool(graph));
  const NodeList list = graph_closure(scratch, graph, &e, 1);
  Expr *slope = NEW_ARRAY(scratch, Expr, e->id + 1);
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    Expr d[3] = {zero, zero, zero};
    for (int i = 0; i < 3 && node->operand[i]; i++) d[i] = slope[node->operand[i]->id];
    if (node == leaf) slope[node->id] = make_number(graph, 1);
    else if (!(node->uses & relevant)) slope[node->id] = zero;
    else if (is_leaf(node)) slope[node->id] = node->op == OP_MISSING ? node : zero;
    else slope[node->id] = chain(graph, node, d);
  }
  const Expr result = slope[e->id];
  pool_destroy(scratch);
  return result;
}
