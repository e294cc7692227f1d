#include "compiler/language/evaluate.h"

// Many points are taken a strip at a time. The strips of all nodes together should stay in cache.
enum { LONGEST_STRIP = 64, MOST_STRIP_VALUES = 1 << 18 };

struct Evaluator {
  Pool *pool;
  NodeList list;
  const Expr *roots;
  int root_count;
  double *values;  // by node id
  double **strips; // by node id; made on first use
  int strip_length;
};

Evaluator *evaluator_create(Pool *pool, const Graph *graph, const Expr *roots, int count) {
  Evaluator *evaluator = NEW(pool, Evaluator);
  *evaluator = (Evaluator){.pool = pool,
                           .list = graph_closure(pool, graph, roots, count),
                           .roots = pool_copy(pool, roots, (size_t)count, sizeof(Expr)),
                           .root_count = count,
                           .values = NEW_ARRAY(pool, double, graph_size(graph))};
  return evaluator;
}

NodeList evaluator_nodes(const Evaluator *evaluator) { return evaluator->list; }

void evaluator_run(Evaluator *evaluator, LeafValue leaf_value, const void *context,
                   double *results) {
  double *values = evaluator->values;
  for (int n = 0; n < evaluator->list.count; n++) {
    const Expr node = evaluator->list.nodes[n];
    double x[3] = {0};
    for (int i = 0; i < operand_count(node); i++) x[i] = values[node->operand[i]->id];
    values[node->id] = node->op == OP_NUMBER ? node->number
                       : is_leaf(node)       ? leaf_value(node, context)
                                             : op_evaluate(node->op, x[0], x[1], x[2]);
  }
  for (int i = 0; i < evaluator->root_count; i++) results[i] = values[evaluator->roots[i]->id];
}

static void create_strips(Evaluator *e) {
  const NodeList list = e->list;
  int id_count = 0;
  for (int n = 0; n < list.count; n++)
    if (list.nodes[n]->id >= id_count) id_count = list.nodes[n]->id + 1;
  e->strip_length = LONGEST_STRIP;
  while (e->strip_length > 1 && list.count * e->strip_length > MOST_STRIP_VALUES)
    e->strip_length /= 2;
  double *values = NEW_ARRAY(e->pool, double, list.count * e->strip_length);
  e->strips = NEW_ARRAY(e->pool, double *, id_count);
  for (int n = 0; n < list.count; n++) e->strips[list.nodes[n]->id] = values + n * e->strip_length;
}

// Arithmetic has loops of its own, which the compiler vectorises.
static void operate(const Evaluator *e, Expr node, int count) {
  const double *a = e->strips[node->operand[0]->id],
               *b = node->operand[1] ? e->strips[node->operand[1]->id] : a,
               *c = node->operand[2] ? e->strips[node->operand[2]->id] : a;
  double *restrict out = e->strips[node->id];
  if (node->op == OP_ADD)
    for (int i = 0; i < count; i++) out[i] = a[i] + b[i];
  else if (node->op == OP_SUB)
    for (int i = 0; i < count; i++) out[i] = a[i] - b[i];
  else if (node->op == OP_MUL)
    for (int i = 0; i < count; i++) out[i] = a[i] * b[i];
  else if (node->op == OP_DIV)
    for (int i = 0; i < count; i++) out[i] = a[i] / b[i];
  else if (node->op == OP_NEG)
    for (int i = 0; i < count; i++) out[i] = -a[i];
  else
    for (int i = 0; i < count; i++) out[i] = op_evaluate(node->op, a[i], b[i], c[i]);
}

// What is the same at every point is worked out for the first strip, and serves the rest.
static void run_strip(const Evaluator *e, LeafValues leaf_values, const void *context, int first,
                      int count) {
  for (int n = 0; n < e->list.count; n++) {
    const Expr node = e->list.nodes[n];
    const bool varies = node->uses & USES_POINT;
    if (!varies && first > 0) continue;
    double *strip = e->strips[node->id];
    if (node->op == OP_NUMBER) strip[0] = node->number;
    else if (is_leaf(node)) leaf_values(node, context, first, varies ? count : 1, strip);
    else operate(e, node, varies ? count : 1);
    if (!varies)
      for (int i = 1; i < count; i++) strip[i] = strip[0];
  }
}

void evaluator_run_many(Evaluator *e, int point_count, LeafValues leaf_values, const void *context,
                        double *results) {
  if (!e->strips) create_strips(e);
  for (int first = 0; first < point_count; first += e->strip_length) {
    const int count = point_count - first < e->strip_length ? point_count - first : e->strip_length;
    run_strip(e, leaf_values, context, first, count);
    for (int r = 0; r < e->root_count; r++) {
      const double *strip = e->strips[e->roots[r]->id];
      for (int i = 0; i < count; i++) results[(long)(first + i) * e->root_count + r] = strip[i];
    }
  }
}
