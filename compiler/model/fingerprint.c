#include "compiler/model/fingerprint.h"

static void digest_region(Digest *digest, const Region *region) {
  digest_add_string(digest, region->name ? region->name : "");
  digest_add_number(digest, region->is_tag);
}

void digest_constant(Digest *digest, const Constant *constant) {
  digest_add(digest, (double[]){constant->kind, constant->number, constant->weight_number},
             3 * sizeof(double));
  if (constant->includes_boundary) digest_add_string(digest, "and boundary");
  for (int i = 0; i < constant->row_count; i++) {
    const TableRow *row = &constant->rows[i];
    digest_region(digest, &row->region);
    digest_region(digest, &row->from);
    digest_add(digest, (double[]){row->term, row->value}, 2 * sizeof(double));
    if (row->reading.fields)
      digest_add(digest,
                 (unsigned[]){row->reading.fields, row->reading.beyond_trace,
                              row->reading.varies_by_volume, row->term_cell},
                 4 * sizeof(unsigned));
  }
}

static uint64_t hash_leaf(const Model *model, Expr leaf, ConstantIdentity identity) {
  Digest digest = digest_start();
  if (leaf->op == OP_CONSTANT && identity == CONSTANTS_BY_VALUE) {
    digest_constant(&digest, &model->constants[leaf->leaf.index]);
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
  uint64_t *hashes = NEW_ARRAY(scratch, uint64_t, list.count);
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    uint64_t hash = is_leaf(node) ? hash_leaf(model, node, identity) : 0;
    for (int i = 0; i < op_info[node->op].operands; i++)
      hash += hash_mix(hashes[node_position(list, node->operand[i])],
                       node->op == OP_MUL ? 0 : (uint64_t)i);
    hashes[n] = hash_mix(hash, node->op);
  }
  digest_add(digest, &hashes[list.count - 1], sizeof *hashes);
  pool_destroy(scratch);
}
