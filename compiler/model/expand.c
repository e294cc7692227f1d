#include "compiler/model/expand.h"

// Room for two full matrices and a few terms more. A longer sum is left as one body.
enum { MAX_PARTS = 24 };

typedef struct {
  Pool *pool;
  const Model *model;
  Graph *graph;
  Expr one;
  Expansion *by_node;
} Expander;

static Expansion keep(const Expander *e, const Weighted *parts, int count) {
  return (Expansion){pool_copy(e->pool, parts, (size_t)count, sizeof *parts), count};
}

static Expansion single(const Expander *e, Expr weight, Expr body) {
  return keep(e, &(Weighted){weight, body}, 1);
}

static Weighted as_one_part(const Expander *e, Expr node) {
  const Expansion sum = e->by_node[node->id];
  return sum.count == 1 ? sum.parts[0] : (Weighted){e->one, node};
}

static void add_part(Graph *g, Weighted *parts, int *count, Weighted part) {
  int i = 0;
  while (i < *count && parts[i].weight != part.weight) i++;
  if (i == *count) parts[(*count)++] = part;
  else parts[i].body = add(g, parts[i].body, part.body);
}

// Signs go with the bodies, so that k a - k b keeps one weight.
static Expansion expand_sum(const Expander *e, Expr node) {
  Weighted parts[2 * MAX_PARTS];
  int count = 0;
  for (int i = 0; i < op_info[node->op].operands; i++) {
    const Expansion term = e->by_node[node->operand[i]->id];
    for (int j = 0; j < term.count; j++) {
      Weighted part = term.parts[j];
      if (node->op == OP_NEG || (node->op == OP_SUB && i == 1))
        part.body = apply(e->graph, OP_NEG, part.body);
      add_part(e->graph, parts, &count, part);
    }
  }
  return count > MAX_PARTS ? single(e, e->one, node) : keep(e, parts, count);
}

// Only one factor is opened: multiplying out (u - 300)^2 would cancel its digits away.
static Expansion expand_product(const Expander *e, Expr node) {
  const int opened = node->op == OP_MUL && e->by_node[node->operand[0]->id].count == 1;
  const Expansion sum = e->by_node[node->operand[opened]->id];
  const Weighted factor = as_one_part(e, node->operand[!opened]);
  Weighted parts[MAX_PARTS];
  int count = 0;
  for (const Weighted *part = sum.parts; part < sum.parts + sum.count; part++)
    add_part(e->graph, parts, &count,
             (Weighted){make(e->graph, node->op, part->weight, factor.weight, NULL),
                        make(e->graph, node->op, part->body, factor.body, NULL)});
  return keep(e, parts, count);
}

static bool is_weight(const Expander *e, Expr node) {
  if (is_leaf(node)) return is_plain_number(e->model, node);
  for (int i = 0; i < op_info[node->op].operands; i++)
    if (as_one_part(e, node->operand[i]).weight != node->operand[i]) return false;
  return true;
}

static Expansion expand_node(const Expander *e, Expr node) {
  if (is_weight(e, node)) return single(e, node, e->one);
  switch (node->op) {
  case OP_ADD:
  case OP_SUB:
  case OP_NEG: return expand_sum(e, node);
  case OP_MUL:
  case OP_DIV: return expand_product(e, node);
  default: return single(e, e->one, node);
  }
}

const Expansion *expand(Pool *pool, const Model *model, const Expr *roots, int count) {
  Expander e = {pool, model, model->graph, make_number(model->graph, 1), NULL};
  e.by_node = NEW_ARRAY(pool, Expansion, graph_size(model->graph));
  const NodeList list = graph_closure(pool, model->graph, roots, count);
  for (int n = 0; n < list.count; n++)
    e.by_node[list.nodes[n]->id] = expand_node(&e, list.nodes[n]);
  Expansion *expansions = NEW_ARRAY(pool, Expansion, count);
  for (int i = 0; i < count; i++) expansions[i] = e.by_node[roots[i]->id];
  return expansions;
}
