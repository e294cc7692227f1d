#include "compiler/language/calculus.h"

#include <math.h>

Expr sign_of(Graph *graph, Expr e) {
  const Expr zero = make_number(graph, 0);
  return subtract(graph, make(graph, OP_LESS, zero, e, NULL), make(graph, OP_LESS, e, zero, NULL));
}

// f'(a), for the node e = f(a).
static Expr outer_derivative(Graph *g, Expr e) {
  const Expr a = e->operand[0], one = make_number(g, 1);
  switch (e->op) {
  case OP_NEG: return make_number(g, -1);
  case OP_ABS: return sign_of(g, a);
  case OP_SIN: return apply(g, OP_COS, a);
  case OP_COS: return apply(g, OP_NEG, apply(g, OP_SIN, a));
  case OP_TAN: return add(g, one, multiply(g, e, e));
  case OP_ATAN: return divide(g, one, add(g, one, multiply(g, a, a)));
  case OP_EXP: return e;
  case OP_LOG: return divide(g, one, a);
  case OP_FLOOR: return make_number(g, 0);
  case OP_ERF:
    return multiply(g, make_number(g, M_2_SQRTPI),
                    apply(g, OP_EXP, apply(g, OP_NEG, multiply(g, a, a))));
  case OP_SINH: return apply(g, OP_COSH, a);
  case OP_COSH: return apply(g, OP_SINH, a);
  default: return subtract(g, one, multiply(g, e, e)); // tanh
  }
}

// `value`, but zero where `condition` holds. Released kernels know no such exception.
static Expr zero_where(Graph *g, Expr condition, Expr value) {
  if (graph_powers(g) == POWERS_EXPANDED) return value;
  return make(g, OP_SELECT, condition, make_number(g, 0), value);
}

static Expr vanishes(Graph *g, Expr e) { return make(g, OP_EQUAL, e, make_number(g, 0), NULL); }

// A root has an infinite slope at zero. Where its argument rests there, as max(x, 0) does for
// negative x, the product of the two slopes is zero and not NaN.
static Expr rests_at_zero(Graph *g, Expr a, Expr da) {
  return multiply(g, vanishes(g, a), vanishes(g, da));
}

static Expr root_derivative(Graph *g, Expr e, Expr da) {
  const Expr slope = divide(g, make_number(g, 0.5), e);
  return multiply(g, zero_where(g, rests_at_zero(g, e->operand[0], da), slope), da);
}

static Expr power_derivative(Graph *g, Expr e, Expr da, Expr db) {
  const Expr a = e->operand[0], b = e->operand[1], one = make_number(g, 1);
  const Expr by_base = multiply(g, b, make(g, OP_POW, a, subtract(g, b, one), NULL)),
             by_exponent = multiply(g, e, apply(g, OP_LOG, a));
  const Expr is_flat = multiply(g, make(g, OP_LESS, b, one, NULL), rests_at_zero(g, a, da));
  return add(g, multiply(g, zero_where(g, is_flat, by_base), da),
             multiply(g, zero_where(g, vanishes(g, e), by_exponent), db));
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
  case OP_SQRT: return root_derivative(g, e, d[0]);
  case OP_POW: return power_derivative(g, e, d[0], d[1]);
  case OP_ATAN2:
    return divide(g, subtract(g, multiply(g, b, d[0]), multiply(g, a, d[1])),
                  add(g, multiply(g, a, a), multiply(g, b, b)));
  default: return is_zero(d[0]) ? d[0] : multiply(g, outer_derivative(g, e), d[0]);
  }
}

struct Differentiator {
  Graph *graph;
  NodeList list;
  int (*operands)[3]; // by node: their places in the list
  Expr *slopes;
};

Differentiator *differentiator_create(Pool *pool, Graph *graph, Expr e) {
  const NodeList list = graph_closure(pool, graph, &e, 1);
  Differentiator *d = NEW(pool, Differentiator);
  *d = (Differentiator){graph, list, pool_allocate(pool, (size_t)list.count, sizeof *d->operands),
                        NEW_ARRAY(pool, Expr, list.count)};
  for (int n = 0; n < list.count; n++)
    for (int i = 0; i < operand_count(list.nodes[n]); i++)
      d->operands[n][i] = node_position(list, list.nodes[n]->operand[i]);
  return d;
}

// A coefficient with no value in a region has no gradient there either.
static Uses relevant_to(Expr leaf) {
  return leaf->uses | (leaf->op == OP_COORDINATE ? USES(OP_MISSING) : 0);
}

Expr differentiator_run(Differentiator *differentiator, Expr leaf) {
  Graph *graph = differentiator->graph;
  const NodeList list = differentiator->list;
  const Uses relevant = relevant_to(leaf);
  const Expr zero = make_number(graph, 0);
  Expr *slope = differentiator->slopes;
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    Expr d[3] = {zero, zero, zero};
    for (int i = 0; i < operand_count(node); i++) d[i] = slope[differentiator->operands[n][i]];
    if (node == leaf) slope[n] = make_number(graph, 1);
    else if (node->op == OP_MISSING && node->uses & relevant) slope[n] = node;
    else if (d[0] == zero && d[1] == zero && d[2] == zero) slope[n] = zero;
    else slope[n] = chain(graph, node, d);
  }
  return slope[list.count - 1];
}

Expr differentiate(Graph *graph, Expr e, Expr leaf) {
  if (!(e->uses & relevant_to(leaf))) return make_number(graph, 0);
  Pool *scratch = pool_create(graph_pool(graph));
  const Expr result = differentiator_run(differentiator_create(scratch, graph, e), leaf);
  pool_destroy(scratch);
  return result;
}

Expr slope_through_fields(Graph *graph, Expr e, LeafSlope slope, const void *context) {
  Expr sum = make_number(graph, 0);
  if (!(e->uses & USES_FIELD)) return sum;
  Pool *scratch = pool_create(graph_pool(graph));
  const NodeList list = graph_closure(scratch, graph, &e, 1);
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    const Expr change = is_leaf(node) && node->uses & USES_FIELD ? slope(node, context) : NULL;
    if (change) sum = add(graph, sum, multiply(graph, differentiate(graph, e, node), change));
  }
  pool_destroy(scratch);
  return sum;
}
