#include "compiler/language/identity.h"

#include "compiler/support/digest.h"

#define PRIME ((UINT64_C(1) << 61) - 1)

uint64_t negated_residue(uint64_t residue) { return (PRIME - residue) % PRIME; }

static uint64_t plus(uint64_t a, uint64_t b) { return (a + b) % PRIME; }
static uint64_t times(uint64_t a, uint64_t b) {
  return (uint64_t)(__extension__(unsigned __int128) a * b % PRIME);
}

// 1 / a = a^(PRIME - 2), by Fermat's little theorem.
static uint64_t reciprocal(uint64_t a) {
  uint64_t result = 1;
  for (uint64_t exponent = PRIME - 2; exponent; exponent /= 2, a = times(a, a))
    if (exponent % 2) result = times(result, a);
  return result;
}

static uint64_t residue_of(Expr node, const uint64_t *x) {
  switch (node->op) {
  case OP_ADD: return plus(x[0], x[1]);
  case OP_SUB: return plus(x[0], negated_residue(x[1]));
  case OP_MUL: return times(x[0], x[1]);
  case OP_DIV: return times(x[0], reciprocal(x[1]));
  case OP_NEG: return negated_residue(x[0]);
  case OP_SELECT:
    return plus(x[2], times(hash_mix(1, x[0]) % PRIME, plus(x[1], negated_residue(x[2]))));
  default:
    if (is_zero(node) || is_number(node, 1)) return (uint64_t)node->number;
    return is_number(node, -1) ? PRIME - 1 : hash_mix(0, (uint64_t)node->id) % PRIME;
  }
}

const uint64_t *expression_residues(Pool *pool, const Graph *graph, const Expr *roots, int count) {
  uint64_t *residues = NEW_ARRAY(pool, uint64_t, count);
  Pool *scratch = pool_create(pool);
  const NodeList list = graph_closure(scratch, graph, roots, count);
  uint64_t *by_node = NEW_ARRAY(scratch, uint64_t, graph_size(graph));
  for (int n = 0; n < list.count; n++) {
    uint64_t x[3] = {0};
    for (int i = 0; i < operand_count(list.nodes[n]); i++)
      x[i] = by_node[list.nodes[n]->operand[i]->id];
    by_node[list.nodes[n]->id] = residue_of(list.nodes[n], x);
  }
  for (int i = 0; i < count; i++) residues[i] = by_node[roots[i]->id];
  pool_destroy(scratch);
  return residues;
}
