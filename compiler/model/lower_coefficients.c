// Lowers coefficients, whether they have one value or one for each volume.
#include "compiler/model/lowering.h"
#include "compiler/model/piecewise.h"
#include "compiler/model/unify.h"

// A JSON number, or a list of them.
static bool is_plain(const Syntax *node) {
  if (node->kind != SYNTAX_LIST) return node->kind == SYNTAX_PARAMETER;
  for (int i = 0; i < node->child_count; i++)
    if (!is_plain(node->children[i])) return false;
  return true;
}

static Tensor missing_like(Graph *g, Tensor shape, int index) {
  for (int j = 0; j < tensor_size(&shape); j++)
    shape.entry[j] = make_leaf(g, OP_MISSING, (Leaf){.index = index});
  return shape;
}

// Some of a coefficient's pieces, each lowered.
typedef struct {
  Region *regions;
  Tensor *values;
  int count;
} Pieces;

// Each piece is checked against `*rest`, the value outside them all.
static Pieces lower_pieces(Lowering *l, Pool *pool, int index, bool plain, Tensor *rest) {
  const Coefficient *c = &l->model->form->coefficients[index];
  Pieces pieces = {NEW_ARRAY(pool, Region, c->piece_count), NULL, 0};
  for (int i = 0; i < c->piece_count; i++) {
    const Piece *piece = &c->pieces[i];
    if (is_plain(piece->value) != plain) continue;
    if (!plain)
      l->parameter_name = string_format(l->model->pool, "%s_%s", c->name, piece->region.name);
    const Tensor inside = lower_expression(l, piece->value);
    if (!rest->rows) *rest = missing_like(l->model->graph, inside, index);
    require_alike(l->graph, &inside, rest, piece->value);
    pieces.regions[pieces.count] = piece->region;
    *APPEND(pool, pieces.values, pieces.count) = inside;
  }
  return pieces;
}

static Tensor choose(Model *model, const Region *regions, int count, const Tensor *inside,
                     const Tensor *outside) {
  const Support support = {.regions = regions, .count = count};
  return tensor_select(model->graph, indicator(model, &support), inside, outside);
}

// One table for each entry. With `covers_all`, `rest` holds literals, which the tables take in.
static Tensor over_numbers(Model *model, Pieces pieces, Tensor rest, bool covers_all) {
  Tensor inside = rest;
  for (int j = 0; j < tensor_size(&rest); j++) {
    Constant table = {.kind = CONSTANT_BY_VOLUME, .number = covers_all ? rest.entry[j]->number : 0};
    for (int i = 0; i < pieces.count; i++)
      *APPEND(model->pool, table.rows, table.row_count) =
          (TableRow){.region = pieces.regions[i], .value = pieces.values[i].entry[j]->number};
    inside.entry[j] = model_constant(model, table, NULL);
  }
  return covers_all ? inside : choose(model, pieces.regions, pieces.count, &inside, &rest);
}

static Tensor over_expressions(Model *model, Pool *pool, Pieces pieces, Tensor rest) {
  if (pieces.count <= FEW_CHOICES) {
    for (int i = pieces.count - 1; i >= 0; i--)
      rest = choose(model, &pieces.regions[i], 1, &pieces.values[i], &rest);
    return rest;
  }
  Expr *entries = NEW_ARRAY(pool, Expr, pieces.count);
  for (int j = 0; j < tensor_size(&rest); j++) {
    for (int i = 0; i < pieces.count; i++) entries[i] = pieces.values[i].entry[j];
    rest.entry[j] = unify_pieces(model, pieces.regions, entries, pieces.count, rest.entry[j]);
  }
  return rest;
}

static Tensor lower_into_tables(Lowering *l, int index) {
  const Coefficient *c = &l->model->form->coefficients[index];
  bool has_numbers = false;
  for (int i = 0; i < c->piece_count; i++) has_numbers |= is_plain(c->pieces[i].value);
  const bool covers_all = has_numbers && c->elsewhere && is_plain(c->elsewhere);
  // Numbers that go into tables stay out of the model's graph, whose order they could change.
  Pool *scratch = pool_create(l->model->pool);
  Lowering aside = *l;
  aside.graph = has_numbers ? graph_create(scratch, c->place, POWERS_SMOOTH) : NULL;
  aside.parameter_name = NULL;
  l->parameter_name = c->name;
  Tensor value = {0};
  if (c->elsewhere) value = lower_expression(covers_all ? &aside : l, c->elsewhere);
  const Pieces numbers = lower_pieces(&aside, scratch, index, true, &value),
               expressions = lower_pieces(l, scratch, index, false, &value);
  if (has_numbers) value = over_numbers(l->model, numbers, value, covers_all);
  value = over_expressions(l->model, scratch, expressions, value);
  pool_destroy(scratch);
  return value;
}

// Released kernels expect a choice for each piece, and their constants in this order.
static Tensor lower_into_choices(Lowering *l, int index) {
  const Coefficient *c = &l->model->form->coefficients[index];
  l->parameter_name = c->name;
  Tensor value = c->elsewhere ? lower_expression(l, c->elsewhere) : (Tensor){0};
  for (int i = c->piece_count - 1; i >= 0; i--) {
    const Tensor inside = lower_expression(l, c->pieces[i].value);
    if (!value.rows) value = missing_like(l->graph, inside, index);
    require_alike(l->graph, &inside, &value, c->pieces[i].value);
    value = choose(l->model, &c->pieces[i].region, 1, &inside, &value);
  }
  return value;
}

// A list that is too long for a vector has no value of its own; interp reads its entries.
static bool is_long_list(const Coefficient *c) {
  return !c->piece_count && c->elsewhere->kind == SYNTAX_LIST &&
         c->elsewhere->child_count > MAX_DIM;
}

struct CoefficientCache {
  bool *is_searched, *holds_unknown;
  Tensor
      *by_scope[SCOPE_COUNT]; // for coefficients that hold an unknown, whose meaning goes by scope
};

static bool holds_unknown(const Model *model, int index, int depth);

static bool names_unknown(const Model *model, const Syntax *node, int depth) {
  if (node->kind == SYNTAX_NAME) {
    bool is_test;
    const int index = form_coefficient(model->form, node->name);
    return index >= 0 ? holds_unknown(model, index, depth + 1)
                      : find_unknown(model->form, node->name, &is_test) >= 0;
  }
  if (depth >= MAX_DEPTH) return false;
  for (int i = 0; i < node->child_count; i++)
    if (names_unknown(model, node->children[i], depth + 1)) return true;
  return false;
}

// Whether a coefficient names an unknown or a test function. Cycles and excessive depth are left
// for lowering to refuse.
static bool holds_unknown(const Model *model, int index, int depth) {
  const struct CoefficientCache *cache = model->coefficient_cache;
  const Coefficient *c = &model->form->coefficients[index];
  if (cache->is_searched[index] || depth >= MAX_DEPTH) return cache->holds_unknown[index];
  cache->is_searched[index] = true;
  bool found = c->elsewhere && names_unknown(model, c->elsewhere, depth);
  for (int i = 0; i < c->piece_count; i++) found |= names_unknown(model, c->pieces[i].value, depth);
  return cache->holds_unknown[index] = found;
}

static Tensor *cached_value(Model *model, int index, Scope scope) {
  if (!holds_unknown(model, index, 0)) return &model->coefficients[index];
  Tensor **values = &model->coefficient_cache->by_scope[scope];
  if (!*values) *values = NEW_ARRAY(model->pool, Tensor, model->form->coefficient_count);
  return &(*values)[index];
}

Tensor lower_coefficient_anew(const Lowering *outer, int index, const Syntax *use) {
  Lowering l = *outer;
  const Coefficient *coefficient = &l.model->form->coefficients[index];
  const char *name = coefficient->name;
  if (use) l.model->is_used[index] = true;
  if (is_long_list(coefficient))
    syntax_fail(use, "\"%s\" has more than 3 entries, so only interp can take it", name);
  for (const Enclosing *e = l.enclosing; e; e = e->outer)
    if (e->coefficient == index)
      syntax_fail(use, "the coefficients form a cycle: \"%s\" depends on itself", name);
  l.enclosing = &(Enclosing){index, outer->enclosing};
  if (!holds_unknown(l.model, index, 0)) l.scope = SCOPE_DATA;
  return (has_released_derivation(l.model) ? lower_into_choices : lower_into_tables)(&l, index);
}

Tensor lower_coefficient(const Lowering *outer, int index, const Syntax *use) {
  Model *model = outer->model;
  const char *name = model->form->coefficients[index].name;
  Tensor *value = cached_value(model, index, outer->scope);
  if (use) model->is_used[index] = true;
  if (value->rows) return *value;
  *value = lower_coefficient_anew(outer, index, use);
  for (int i = 0; i < tensor_size(value); i++)
    named(outer->graph, value->entry[i],
          value->rank ? string_format(model->pool, "%s%d", name, i) : name);
  return *value;
}

void lower_data(Model *model) {
  const int count = model->form->coefficient_count;
  const Lowering l = lowering_start(model, SCOPE_DATA);
  list_given_parts(model);
  model->is_used = NEW_ARRAY(model->pool, bool, count);
  model->coefficients = NEW_ARRAY(model->pool, Tensor, count);
  model->coefficient_cache = NEW(model->pool, struct CoefficientCache);
  model->coefficient_cache->is_searched = NEW_ARRAY(model->pool, bool, count);
  model->coefficient_cache->holds_unknown = NEW_ARRAY(model->pool, bool, count);
  for (int i = 0; i < count; i++)
    if (!is_long_list(&model->form->coefficients[i]) && !holds_unknown(model, i, 0))
      lower_coefficient(&l, i, NULL);
}
