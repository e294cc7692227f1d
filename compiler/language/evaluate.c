#include "compiler/language/evaluate.h"

struct Evaluator {
  NodeList list;
  const Expr *roots;
  int root_count;
  double *values; // by node id
};

Evaluator *evaluator_create(Pool *pool, const Graph *graph, const Expr *roots, int count) {
  Evaluator *evaluator = NEW(pool, Evaluator);
  *evaluator = (Evaluator){graph_closure(pool, graph, roots, count),
                           pool_copy(pool, roots, (size_t)count, sizeof(Expr)), count,
                           NEW_ARRAY(pool, double, graph_size(graph))};
  return evaluator;
}

NodeList evaluator_nodes(const Evaluator *evaluator) { return evaluator->list; }

void evaluator_run(Evaluator *evaluator, LeafValue leaf_value, const void *context,
                   double *results) {
  double *values = evaluator->values;
  for (int n = 0; n < evaluator->list.count; n++) {
    const Expr node = evaluator->list.nodes[n];
    double x[3] = {0};
    for (int i = 0; i < 3 && node->operand[i]; i++) x[i] = values[node->operand[i]->id];
    values[node->id] = node->op == OP_NUMBER ? node->number
                       : is_leaf(node)       ? leaf_value(node, context)
                                             : op_evaluate(node->op, x[0], x[1], x[2]);
  }
  for (int i = 0; i < evaluator->root_count; i++) results[i] = values[evaluator->roots[i]->id];
}
