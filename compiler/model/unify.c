#include "compiler/model/unify.h"

#include "compiler/model/piecewise.h"

// Bounds the recursion: a taller expression has no shape in common with any other.
enum { TALLEST_SHAPE = 200 };

// An expression with its numbers blanked out.
typedef struct {
  int number; // NUMBERS_ALONE, or one that only equal shapes share
  int height;
} Shape;

enum { NUMBERS_ALONE = -1 };

typedef struct {
  Pool *pool;
  Model *model;
  Shape *shapes;   // by node
  double *numbers; // by node, for nodes made of numbers alone
} Unifier;

// The pieces of one shape, and what their subexpressions have been unified into.
typedef struct {
  Region *regions;
  Expr *values;
  int count;
  KeyMap *seen;
  Expr *unified; // by key
  int unified_count;
} Kindred;

// The order of a product's factors is an accident, so they go by shape.
static Expr operand_in_order(const Unifier *u, Expr node, int i) {
  const bool swaps = node->op == OP_MUL && u->shapes[node->operand[0]->id].number >
                                               u->shapes[node->operand[1]->id].number;
  return node->operand[swaps ? 1 - i : i];
}

static Shape shape_of(const Unifier *u, KeyMap *known, Expr node) {
  int key[4] = {(int)node->op}, height = 0;
  bool is_plain = !is_leaf(node) || is_plain_number(u->model, node);
  for (int i = 0; i < operand_count(node); i++) {
    const Shape operand = u->shapes[operand_in_order(u, node, i)->id];
    key[i + 1] = operand.number;
    is_plain &= operand.number == NUMBERS_ALONE;
    if (operand.height >= height) height = operand.height + 1;
  }
  if (is_plain) return (Shape){NUMBERS_ALONE, 0};
  if (is_leaf(node) || height > TALLEST_SHAPE)
    return (Shape){keymap_intern(known, (int[4]){OP_COUNT, node->id}), height};
  return (Shape){keymap_intern(known, key), height};
}

static Unifier unifier_create(Model *model, const Expr *values, int count) {
  Pool *pool = pool_create(model->pool);
  const int size = graph_size(model->graph);
  const Unifier u = {pool, model, NEW_ARRAY(pool, Shape, size), NEW_ARRAY(pool, double, size)};
  const NodeList list = graph_closure(pool, model->graph, values, count);
  KeyMap *known = keymap_create(pool, 4 * sizeof(int));
  NodeList plain = {0};
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    u.shapes[node->id] = shape_of(&u, known, node);
    if (u.shapes[node->id].number == NUMBERS_ALONE) *APPEND(pool, plain.nodes, plain.count) = node;
  }
  const double *numbers = evaluate_numbers(pool, model, plain.nodes, plain.count);
  for (int n = 0; n < plain.count; n++) u.numbers[plain.nodes[n]->id] = numbers[n];
  return u;
}

static Expr tabulate(const Unifier *u, const Kindred *kin, const Expr *nodes) {
  Constant table = {.kind = CONSTANT_BY_VOLUME};
  for (int i = 0; i < kin->count; i++)
    *APPEND(u->model->pool, table.rows, table.row_count) =
        (TableRow){.region = kin->regions[i], .value = u->numbers[nodes[i]->id]};
  return model_constant(u->model, table, "by_region");
}

// `nodes` has the subexpression of each piece at one place in their shape.
static Expr unify(const Unifier *u, Kindred *kin, const Expr *nodes) {
  Digest key = digest_start();
  bool are_equal = true;
  for (int i = 0; i < kin->count; i++) {
    digest_add(&key, &nodes[i]->id, sizeof(int));
    are_equal &= nodes[i] == nodes[0];
  }
  if (are_equal) return nodes[0];
  const int known = keymap_find(kin->seen, &key);
  if (known >= 0) return kin->unified[known];
  Expr result, operand[3] = {0};
  if (u->shapes[nodes[0]->id].number == NUMBERS_ALONE) {
    result = tabulate(u, kin, nodes);
  } else {
    Expr *below = NEW_ARRAY(u->pool, Expr, kin->count);
    for (int j = 0; j < operand_count(nodes[0]); j++) {
      for (int i = 0; i < kin->count; i++) below[i] = operand_in_order(u, nodes[i], j);
      operand[j] = unify(u, kin, below);
    }
    result = make(u->model->graph, nodes[0]->op, operand[0], operand[1], operand[2]);
  }
  keymap_intern(kin->seen, &key);
  return *APPEND(u->pool, kin->unified, kin->unified_count) = result;
}

Expr unify_pieces(Model *model, const Region *regions, const Expr *values, int count,
                  Expr elsewhere) {
  const Unifier u = unifier_create(model, values, count);
  KeyMap *shapes = keymap_create(u.pool, sizeof(int));
  Kindred *kinds = NEW_ARRAY(u.pool, Kindred, count);
  for (int i = 0; i < count; i++) {
    Kindred *kin = &kinds[keymap_intern(shapes, &u.shapes[values[i]->id].number)];
    kin->regions = pool_grow(u.pool, kin->regions, (size_t)kin->count, sizeof(Region));
    kin->regions[kin->count] = regions[i];
    *APPEND(u.pool, kin->values, kin->count) = values[i];
  }
  for (Kindred *kin = kinds; kin < kinds + keymap_count(shapes); kin++) {
    kin->seen = keymap_create(u.pool, sizeof(Digest));
    const Expr inside = indicator(model, &(Support){.regions = kin->regions, .count = kin->count});
    elsewhere = make(model->graph, OP_SELECT, inside, unify(&u, kin, kin->values), elsewhere);
  }
  pool_destroy(u.pool);
  return elsewhere;
}
