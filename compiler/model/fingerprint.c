#include "compiler/model/fingerprint.h"

void digest_region(Digest *digest, const Region *region) {
  digest_add_string(digest, region->name ? region->name : "");
  digest_add_number(digest, region->is_tag);
}

static uint64_t hash_leaf(const Model *model, Expr leaf, ConstantIdentity identity) {
  Digest digest = digest_start();
  if (leaf->op == OP_CONSTANT && identity == CONSTANTS_BY_VALUE) {
    const Constant *constant = &model->constants[leaf->leaf.index];
    digest_add(&digest, (double[]){constant->kind, constant->number, constant->field},
               3 * sizeof(double));
    digest_region(&digest, &constant->region);
  } else {
    if (leaf->op != OP_MISSING) digest_add(&digest, &leaf->leaf, sizeof leaf->leaf);
    digest_add_number(&digest, leaf->number);
  }
  return hash_mix((uint64_t)(digest.state >> 64), hash_mix(0, (uint64_t)digest.state));
}

// Node numbers, and with them the order of a product's factors, depend on what else the form holds.
void digest_expression(Digest *digest, const Model *model, Expr e, ConstantIdentity identity) {
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, &e, 1);
  uint64_t *hashes = NEW_ARRAY(scratch, uint64_t, e->id + 1);
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    uint64_t hash = is_leaf(node) ? hash_leaf(model, node, identity) : 0;
    for (int i = 0; i < op_info[node->op].operands; i++)
      hash += hash_mix(hashes[node->operand[i]->id], node->op == OP_MUL ? 0 : (uint64_t)i);
    hashes[node->id] = hash_mix(hash, node->op);
  }
  digest_add(digest, &hashes[e->id], sizeof *hashes);
  pool_destroy(scratch);
}
