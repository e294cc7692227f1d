#include "compiler/model/piecewise.h"

#include "compiler/model/expand.h"
#include "compiler/model/fingerprint.h"

static ConstantKind table_kind(const Support *support) {
  return support->on_facets ? CONSTANT_BY_SURFACE : CONSTANT_BY_VOLUME;
}

static void add_rows(Pool *pool, Constant *table, const Support *support, int term, double value) {
  for (int i = 0; i < support->count; i++)
    *APPEND(pool, table->rows, table->row_count) = (TableRow){
        support->regions[i], support->from, term, value, support->reading, support->term_cell};
}

static Expr table_of_ones(Model *model, const Support *support) {
  Constant table = {.kind = table_kind(support), .includes_boundary = support->includes_boundary};
  add_rows(model->pool, &table, support, 0, 1);
  Digest key = digest_start();
  digest_constant(&key, &table);
  return model_shared_constant(
      model, key, table,
      string_format(model->pool, "%s_%s%s", support->on_facets ? "on" : "in",
                    support->regions->name, support->count > 1 ? "_and_more" : ""));
}

// Up to ABI 2, each region had an indicator of its own, and no facet was off the exterior.
static Expr released_indicator(Model *model, const Support *support) {
  Expr any = make_number(model->graph, 1);
  for (int i = 0; i < support->count; i++) {
    Support one = *support;
    one.regions += i;
    one.count = 1;
    const Expr inside = table_of_ones(model, &one);
    any = i ? make(model->graph, OP_MAX, any, inside, NULL) : inside;
  }
  return any;
}

Expr indicator(Model *model, const Support *support) {
  if (has_released_derivation(model)) return released_indicator(model, support);
  if (support->count) return table_of_ones(model, support);
  if (!support->on_facets) return make_number(model->graph, 1);
  const Constant exterior = {.kind = CONSTANT_ON_EXTERIOR};
  Digest key = digest_start();
  digest_constant(&key, &exterior);
  return model_shared_constant(model, key, exterior, "on_exterior");
}

Expr restricted(Model *model, const Support *support, Expr inside) {
  return make(model->graph, OP_SELECT, indicator(model, support), inside,
              make_number(model->graph, 0));
}

// The terms' expansions, gathered by body.
typedef struct {
  Pool *scratch;
  KeyMap *body_numbers;
  Expr *bodies;
  Constant *tables; // by body: its weight in each region
  int count;
} Gathering;

static Constant *table_of_body(Gathering *g, Expr body) {
  const int number = keymap_intern(g->body_numbers, &body->id);
  if (number == g->count) {
    g->bodies = pool_grow(g->scratch, g->bodies, (size_t)number, sizeof(Expr));
    g->bodies[number] = body;
    *APPEND(g->scratch, g->tables, g->count) = (Constant){0};
  }
  return &g->tables[number];
}

// Each body once, with the sum of its weights.
static Expansion by_body(Pool *pool, Graph *graph, Expansion sum) {
  Weighted *parts = NEW_ARRAY(pool, Weighted, sum.count);
  int count = 0;
  for (const Weighted *part = sum.parts; part < sum.parts + sum.count; part++) {
    int i = 0;
    while (i < count && parts[i].body != part->body) i++;
    if (i == count) parts[count++] = *part;
    else parts[i].weight = add(graph, parts[i].weight, part->weight);
  }
  return (Expansion){parts, count};
}

static void gather(Model *model, Gathering *g, const Term *terms, int count) {
  Expr *values = NEW_ARRAY(g->scratch, Expr, count), *weights = NULL;
  for (int t = 0; t < count; t++) values[t] = terms[t].value;
  const Expansion *expansions = expand(g->scratch, model, values, count);
  Expansion *sums = NEW_ARRAY(g->scratch, Expansion, count);
  int weight_count = 0;
  for (int t = 0; t < count; t++) {
    sums[t] = by_body(g->scratch, model->graph, expansions[t]);
    for (int i = 0; i < sums[t].count; i++)
      *APPEND(g->scratch, weights, weight_count) = sums[t].parts[i].weight;
  }
  const double *numbers = evaluate_numbers(g->scratch, model, weights, weight_count);
  for (int t = 0; t < count; t++)
    for (int i = 0; i < sums[t].count; i++) {
      // A term that is zero keeps its rows, so that its regions are looked for like any other.
      const Expr body = is_zero(values[t]) ? values[t] : sums[t].parts[i].body;
      add_rows(model->pool, table_of_body(g, body), &terms[t].support, t, *numbers++);
    }
}

Expr sum_by_region(Model *model, const Term *terms, int count) {
  Graph *graph = model->graph;
  Gathering g = {.scratch = pool_create(model->pool)};
  g.body_numbers = keymap_create(g.scratch, sizeof(int));
  gather(model, &g, terms, count);
  const Expr zero = make_number(graph, 0);
  Expr sum = zero;
  for (int i = 0; i < g.count; i++) {
    g.tables[i].kind = table_kind(&terms->support);
    const Expr weight = model_constant(model, g.tables[i], "by_region");
    // A body need not be finite outside its regions.
    sum =
        add(graph, sum, make(graph, OP_SELECT, weight, multiply(graph, weight, g.bodies[i]), zero));
  }
  pool_destroy(g.scratch);
  return sum;
}

const Constant *outer_table(const Model *model, Expr e) {
  if (e->op != OP_SELECT || e->operand[0]->op != OP_CONSTANT || !is_zero(e->operand[2]))
    return NULL;
  const Constant *condition = &model->constants[e->operand[0]->leaf.index];
  return condition->row_count ? condition : NULL;
}
