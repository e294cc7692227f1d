#include "compiler/language/graph.h"

#include "compiler/support/keymap.h"

#include <math.h>
#include <stdint.h>

const OpInfo op_info[OP_COUNT] = {
    [OP_ADD] = {"add", 2},     [OP_SUB] = {"sub", 2},
    [OP_MUL] = {"mul", 2},     [OP_DIV] = {"div", 2},
    [OP_NEG] = {"neg", 1},     [OP_SELECT] = {"select", 3},
    [OP_LESS] = {"less", 2},   [OP_LESS_EQUAL] = {"less_equal", 2},
    [OP_EQUAL] = {"equal", 2}, [OP_MIN] = {"min", 2},
    [OP_MAX] = {"max", 2},     [OP_ABS] = {"abs", 1},
    [OP_SQRT] = {"sqrt", 1},   [OP_POW] = {"pow", 2},
    [OP_ATAN2] = {"atan2", 2}, [OP_SIN] = {"sin", 1},
    [OP_COS] = {"cos", 1},     [OP_TAN] = {"tan", 1},
    [OP_ATAN] = {"atan", 1},   [OP_EXP] = {"exp", 1},
    [OP_LOG] = {"log", 1},     [OP_SINH] = {"sinh", 1},
    [OP_COSH] = {"cosh", 1},   [OP_TANH] = {"tanh", 1},
    [OP_ERF] = {"erf", 1},     [OP_FLOOR] = {"floor", 1},
};

struct Graph {
  Pool *pool;
  const char *place;
  Powers powers;
  KeyMap *ids;
  Node **nodes;
  int count;
};

typedef struct {
  double number;
  Leaf leaf;
  int op, operand[3];
} NodeKey;

Graph *graph_create(Pool *pool, const char *place, Powers powers) {
  Graph *graph = NEW(pool, Graph);
  *graph = (Graph){
      .pool = pool, .place = place, .powers = powers, .ids = keymap_create(pool, sizeof(NodeKey))};
  return graph;
}

Powers graph_powers(const Graph *graph) { return graph->powers; }
Pool *graph_pool(const Graph *graph) { return graph->pool; }
int graph_size(const Graph *graph) { return graph->count; }

Expr graph_node(const Graph *graph, int id) { return graph->nodes[id]; }

static Expr intern(Graph *graph, Node node) {
  if (graph->count >= MAX_NODES)
    fail_input("%s: the expressions expand past the limit of %d operations", graph->place,
               MAX_NODES);
  NodeKey key = {node.number, node.leaf, (int)node.op, {0}};
  for (int i = 0; i < operand_count(&node); i++) {
    key.operand[i] = node.operand[i]->id;
    node.uses |= node.operand[i]->uses;
  }
  node.id = keymap_intern(graph->ids, &key);
  if (node.id == graph->count)
    *APPEND(graph->pool, graph->nodes, graph->count) =
        pool_copy(graph->pool, &node, 1, sizeof node);
  return graph->nodes[node.id];
}

Expr make_number(Graph *graph, double number) {
  return intern(graph, (Node){.op = OP_NUMBER, .number = number == 0 ? 0 : number});
}

Expr make_leaf(Graph *graph, Op op, Leaf leaf) {
  return intern(
      graph,
      (Node){.op = op, .uses = op == OP_IMAGINARY ? USES_IMAGINARY : USES(op), .leaf = leaf});
}

Expr named(Graph *graph, Expr e, const char *name) {
  if (!e->name) graph->nodes[e->id]->name = name;
  return e;
}

double op_evaluate(Op op, double a, double b, double c) {
  switch (op) {
  case OP_ADD: return a + b;
  case OP_SUB: return a - b;
  case OP_MUL: return a * b;
  case OP_DIV: return a / b;
  case OP_NEG: return -a;
  case OP_SELECT: return a != 0 ? b : c;
  case OP_LESS: return a < b;
  case OP_LESS_EQUAL: return a <= b;
  case OP_EQUAL: return a == b;
  case OP_MIN: return a < b || isnan(a) ? a : b;
  case OP_MAX: return a > b || isnan(a) ? a : b;
  case OP_ABS: return fabs(a);
  case OP_SQRT: return sqrt(a);
  case OP_POW: return pow(a, b);
  case OP_ATAN2: return atan2(a, b);
  case OP_SIN: return sin(a);
  case OP_COS: return cos(a);
  case OP_TAN: return tan(a);
  case OP_ATAN: return atan(a);
  case OP_EXP: return exp(a);
  case OP_LOG: return log(a);
  case OP_SINH: return sinh(a);
  case OP_COSH: return cosh(a);
  case OP_TANH: return tanh(a);
  case OP_ERF: return erf(a);
  case OP_FLOOR: return floor(a);
  default: return NAN;
  }
}

// Each simplification returns NULL when it does not apply.

static Expr simplify_sum(Graph *g, Op op, Expr a, Expr b) {
  if (is_zero(b)) return a;
  if (is_zero(a)) return op == OP_ADD ? b : apply(g, OP_NEG, b);
  if (b->op == OP_NEG) return make(g, op == OP_ADD ? OP_SUB : OP_ADD, a, b->operand[0], NULL);
  if (op == OP_SUB) return a == b ? make_number(g, 0) : NULL;
  return a->op == OP_NEG ? subtract(g, b, a->operand[0]) : NULL;
}

// Factors without a field gather on the left, where the components of a vector can share them.
static Expr simplify_product(Graph *g, Expr a, Expr b) {
  if (is_zero(a) || is_number(b, 1)) return a;
  if (is_zero(b) || is_number(a, 1)) return b;
  if (is_number(a, -1) || is_number(b, -1)) return apply(g, OP_NEG, is_number(a, -1) ? b : a);
  if (a->op == OP_NEG) return apply(g, OP_NEG, multiply(g, a->operand[0], b));
  if (b->op == OP_NEG) return apply(g, OP_NEG, multiply(g, a, b->operand[0]));
  const bool a_has_field = a->uses & USES_FIELD, b_has_field = b->uses & USES_FIELD;
  if (a_has_field == b_has_field ? a->id > b->id : a_has_field) return multiply(g, b, a);
  if (!a_has_field && b_has_field && b->op == OP_MUL && !(b->operand[0]->uses & USES_FIELD) &&
      !(a->uses & USES(OP_JACOBIAN)))
    return multiply(g, multiply(g, a, b->operand[0]), b->operand[1]);
  return NULL;
}

static Expr simplify_quotient(Graph *g, Expr a, Expr b) {
  if (is_zero(a) || is_number(b, 1)) return a;
  return a->uses & USES_FIELD ? multiply(g, divide(g, make_number(g, 1), b), a) : NULL;
}

// base^n for a whole or half-integer n >= 0, by repeated squaring.
static Expr multiply_out(Graph *g, Expr base, double n) {
  Expr result = n == floor(n) ? make_number(g, 1) : apply(g, OP_SQRT, base);
  for (int bits = (int)n; bits; bits /= 2) {
    if (bits % 2) result = multiply(g, result, base);
    if (bits > 1) base = multiply(g, base, base);
  }
  return result;
}

static Expr simplify_power(Graph *g, Expr base, Expr exponent) {
  const double n = exponent->number;
  if (exponent->op != OP_NUMBER) return NULL;
  if (g->powers == POWERS_SMOOTH && n > 1) {
    if (base->op == OP_SQRT) return make(g, OP_POW, base->operand[0], make_number(g, n / 2), NULL);
    if (n != floor(n)) return NULL;
  }
  if (fabs(n) > 64 || 2 * n != floor(2 * n)) return NULL;
  return n < 0 ? divide(g, make_number(g, 1), multiply_out(g, base, -n)) : multiply_out(g, base, n);
}

static Expr simplify(Graph *g, Op op, Expr a, Expr b, Expr c) {
  if (!b) return op == OP_NEG && a->op == OP_NEG ? a->operand[0] : NULL;
  switch (op) {
  case OP_ADD:
  case OP_SUB: return simplify_sum(g, op, a, b);
  case OP_MUL: return simplify_product(g, a, b);
  case OP_DIV: return simplify_quotient(g, a, b);
  case OP_POW: return simplify_power(g, a, b);
  case OP_SELECT: return b == c || is_number(a, 1) ? b : is_zero(a) ? c : NULL;
  default: return NULL;
  }
}

Expr make(Graph *graph, Op op, Expr a, Expr b, Expr c) {
  if (a->op == OP_NUMBER && (!b || b->op == OP_NUMBER) && (!c || c->op == OP_NUMBER))
    return make_number(graph, op_evaluate(op, a->number, b ? b->number : 0, c ? c->number : 0));
  const Expr simpler = simplify(graph, op, a, b, c);
  if (simpler) return simpler;
  return intern(graph,
                (Node){.op = op, .uses = op >= OP_POW ? USES_LIBM : 0, .operand = {a, b, c}});
}

enum { WORD_BITS = 64 };

static void mark(uint64_t *bits, Expr node) {
  bits[node->id / WORD_BITS] |= UINT64_C(1) << node->id % WORD_BITS;
}

// The pending nodes are a set of bits, so that a small expression in a large graph costs little.
NodeList graph_closure(Pool *pool, const Graph *graph, const Expr *roots, int count) {
  Pool *scratch = pool_create(pool);
  const int words = graph->count / WORD_BITS + 1;
  uint64_t *pending = NEW_ARRAY(scratch, uint64_t, words);
  for (int i = 0; i < count; i++) mark(pending, roots[i]);
  Expr *found = NULL;
  int found_count = 0;
  for (int word = words - 1; word >= 0; word--)
    while (pending[word]) {
      const int bit = WORD_BITS - 1 - __builtin_clzll(pending[word]);
      const Expr node = graph->nodes[word * WORD_BITS + bit];
      pending[word] ^= UINT64_C(1) << bit;
      for (int i = 0; i < operand_count(node); i++) mark(pending, node->operand[i]);
      *APPEND(scratch, found, found_count) = node;
    }
  const NodeList list = {NEW_ARRAY(pool, Expr, found_count), found_count};
  for (int n = 0; n < found_count; n++) list.nodes[n] = found[found_count - 1 - n];
  pool_destroy(scratch);
  return list;
}

int node_position(NodeList closure, Expr node) {
  int first = 0;
  for (int count = closure.count; count > 1; count -= count / 2)
    if (closure.nodes[first + count / 2]->id <= node->id) first += count / 2;
  return first;
}

Expr substitute(Graph *graph, Expr e, Expr (*replace)(Graph *, Expr, const void *),
                const void *context) {
  Pool *scratch = pool_create(graph->pool);
  const NodeList list = graph_closure(scratch, graph, &e, 1);
  Expr *image = NEW_ARRAY(scratch, Expr, list.count);
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    Expr operand[3] = {0};
    for (int i = 0; i < operand_count(node); i++)
      operand[i] = image[node_position(list, node->operand[i])];
    Expr rebuilt = replace(graph, node, context);
    if (!rebuilt)
      rebuilt = operand[0] ? make(graph, node->op, operand[0], operand[1], operand[2]) : node;
    image[n] = rebuilt;
  }
  const Expr result = image[list.count - 1];
  pool_destroy(scratch);
  return result;
}
