#include "runtime/operators/constants.h"

#include "compiler/model/piecewise.h"
#include "compiler/model/surface_fields.h"
#include "runtime/operators/known.h"
#include "runtime/operators/local_terms.h"
#include "runtime/operators/subdomains.h"

#include <math.h>
#include <stdlib.h>

static void require_agreement(const Coefficient *coefficient, const Piece *a, const Piece *b) {
  if (a && b && !json_equal(a->json, b->json))
    fail_input("%s: \"%s\" and \"%s\" share cells but give them different values; use "
               "\"default\" for the larger region",
               coefficient->place, (a < b ? a : b)->region.name, (a < b ? b : a)->region.name);
}

// Every set is some cell's or facet's, or a part of one, and comes after its `rest`.
static void require_one_value(Pool *parent, const BaseMesh *base, const Coefficient *coefficient) {
  if (coefficient->piece_count < 2) return;
  Pool *pool = pool_create(parent);
  const Piece **by_group = NEW_ARRAY(pool, const Piece *, base->group_count),
              **by_set = NEW_ARRAY(pool, const Piece *, base->set_count);
  for (int i = 0; i < coefficient->piece_count; i++) {
    const Piece *piece = &coefficient->pieces[i];
    const int group = find_group(pool, base, &piece->region, true);
    require_agreement(coefficient, by_group[group], piece);
    by_group[group] = piece;
  }
  for (int set = 1; set < base->set_count; set++) {
    const Piece *own = by_group[base->sets[set].group], *rest = by_set[base->sets[set].rest];
    require_agreement(coefficient, own, rest);
    by_set[set] = own ? own : rest;
  }
  pool_destroy(pool);
}

Constants *constants_create(Pool *pool, const Model *model, const BaseMesh *base) {
  Constants *constants = NEW(pool, Constants);
  *constants = (Constants){.model = model,
                           .base = base,
                           .tables = region_tables_create(pool, model, base),
                           .subdomains = subdomains_create(pool, model->form, base),
                           .weights = NEW_ARRAY(pool, double, model->constant_count),
                           .time = model->form->time.start,
                           .shift = model->time ? 1 / model->form->time.step : 0};
  for (int i = 0; i < model->form->coefficient_count; i++)
    require_one_value(pool, base, &model->form->coefficients[i]);
  constants->warnings =
      check_local_terms(pool, model, base, constants->tables, &constants->warning_count);
  return constants;
}

void constants_set_weight(Constants *constants, int number, double weight) {
  const Model *model = constants->model;
  for (int c = 0; c < model->constant_count; c++)
    if (model->constants[c].kind == CONSTANT_WEIGHT && model->constants[c].weight_number == number)
      constants->weights[c] = weight;
}

void constants_set_time(Constants *constants, double time, double shift) {
  constants->time = time;
  constants->shift = shift;
}

double constant_value(const Constants *constants, int index, Location at) {
  const Constant *constant = &constants->model->constants[index];
  switch (constant->kind) {
  case CONSTANT_NUMBER: return constant->number;
  case CONSTANT_WEIGHT: return constants->weights[index];
  case CONSTANT_TIME: return constants->time;
  case CONSTANT_SHIFT: return constants->shift;
  case CONSTANT_GLOBAL:
    return constants->knowns ? constants->knowns->globals[constant->weight_number] : 0;
  case CONSTANT_ON_EXTERIOR: return at.is_exterior;
  default: return region_table_value(constants->tables, index, at);
  }
}

bool location_takes_part(const Constants *constants, Location on_facet) {
  return on_facet.is_exterior || region_tables_name(constants->tables, on_facet.facet);
}

bool facet_takes_part(const Constants *constants, long cell, int facet, Location *at) {
  const BaseMesh *base = constants->base;
  *at = facet_location(base->cell_groups[cell], base->facets[2 * cell * base->map.dim + facet]);
  return location_takes_part(constants, *at);
}

double site_leaf_value(Expr leaf, const void *context) {
  const Site *site = context;
  switch (leaf->op) {
  case OP_CONSTANT: return constant_value(site->constants, leaf->leaf.index, site->location);
  case OP_COORDINATE: return site->point->x[leaf->leaf.component];
  case OP_JACOBIAN: return site->point->jacobian[leaf->leaf.component][leaf->leaf.index];
  case OP_NORMAL: return site->normal[leaf->leaf.component];
  case OP_MISSING: return NAN;
  default:
    for (int i = 0; i < site->known_leaves.count; i++)
      if (site->known_leaves.nodes[i] == leaf) return site->known_values[i];
    return 1;
  }
}

bool lives_at(const Site *site, int field) {
  const Expr presence = site->constants->model->presence[field];
  return presence->op == OP_NUMBER || site_leaf_value(presence, site) != 0;
}

bool lives_in_one_piece(const Constants *constants, int field) {
  return constants->base->part_count == 1 && !constants->model->form->fields[field].in_count;
}

static _Noreturn void fail_missing(Pool *pool, const Constants *constants, Expr missing,
                                   Location at) {
  const BaseMesh *base = constants->base;
  const Given *given = missing_given(constants->model, missing);
  if (given)
    fail_input("%s: the field comes from a form on the surface \"%s\", but is read on %s; name "
               "that surface alone in its terms and conditions, and give each other surface an "
               "entry of its own",
               given->place, given->space.on->name,
               at.facet ? describe_group(pool, &base->groups[base->sets[at.facet].group])
                        : "faces that are in no surface");
  fail_input("%s: no value for %s%s; give one, or a \"default\"",
             constants->model->form->coefficients[missing->leaf.index].place,
             at.cell ? "the volume " : "the cells that are in no physical volume",
             at.cell ? describe_group(pool, &base->groups[base->sets[at.cell].group]) : "");
}

// What is known of a node from the regions alone.
typedef struct {
  double value; // NaN if it varies
  Expr missing;
} Known;

typedef struct {
  Pool *pool;
  const Constants *constants;
  NodeList list;
  Known *known; // as in the list
} Resolver;

static Resolver resolver_create(Pool *parent, const Constants *constants, const Expr *roots,
                                int count) {
  Pool *pool = pool_create(parent);
  const NodeList list = graph_closure(pool, constants->model->graph, roots, count);
  return (Resolver){pool, constants, list, NEW_ARRAY(pool, Known, list.count)};
}

static Known resolve_node(const Resolver *r, Expr node, Location at) {
  if (node->op == OP_NUMBER) return (Known){node->number, NULL};
  if (node->op == OP_CONSTANT &&
      varies_by_region(&r->constants->model->constants[node->leaf.index]))
    return (Known){constant_value(r->constants, node->leaf.index, at), NULL};
  if (is_leaf(node)) return (Known){NAN, node->op == OP_MISSING ? node : NULL};
  Known x[3] = {{0}}, result = {0};
  for (int i = 0; i < operand_count(node); i++) {
    x[i] = r->known[node_position(r->list, node->operand[i])];
    if (x[i].missing) result.missing = x[i].missing;
  }
  if (node->op == OP_SELECT && !isnan(x[0].value)) return x[x[0].value != 0 ? 1 : 2];
  const bool varies = isnan(x[0].value + x[1].value + x[2].value);
  result.value = varies ? NAN : op_evaluate(node->op, x[0].value, x[1].value, x[2].value);
  return result;
}

static bool resolve(const Resolver *r, const Expr *roots, int count, Location at) {
  for (int n = 0; n < r->list.count; n++) r->known[n] = resolve_node(r, r->list.nodes[n], at);
  bool can_be_nonzero = false;
  for (int i = 0; i < count; i++) {
    const Known root = r->known[node_position(r->list, roots[i])];
    if (root.missing) fail_missing(r->pool, r->constants, root.missing, at);
    can_be_nonzero |= root.value != 0;
  }
  return can_be_nonzero;
}

bool resolve_regions(Pool *pool, const Constants *constants, const Expr *roots, int count,
                     Location at) {
  const Resolver resolver = resolver_create(pool, constants, roots, count);
  const bool can_be_nonzero = resolve(&resolver, roots, count, at);
  pool_destroy(resolver.pool);
  return can_be_nonzero;
}

static void require_values_of(Pool *pool, const Constants *constants, Expr root, bool on_facets) {
  const BaseMesh *base = constants->base;
  const Resolver resolver = resolver_create(pool, constants, &root, 1);
  const BaseCells cells = integrand_cells(resolver.pool, constants, root);
  KeyMap *seen = keymap_create(resolver.pool, sizeof(Location));
  for (int i = 0; i < cells.count; i++)
    for (int f = 0; f < (on_facets ? 2 * base->map.dim : 1); f++) {
      Location at = cell_location(base->cell_groups[cells.cells[i]]);
      if (on_facets && !facet_takes_part(constants, cells.cells[i], f, &at)) continue;
      const int known = keymap_count(seen);
      if (keymap_intern(seen, &at) == known) resolve(&resolver, &root, 1, at);
    }
  pool_destroy(resolver.pool);
}

void require_coefficients(Pool *pool, const Constants *constants, const Expr *roots, int count,
                          bool on_facets) {
  for (int i = 0; i < count; i++)
    if (roots[i]->uses & USES(OP_MISSING)) require_values_of(pool, constants, roots[i], on_facets);
}

// Returns false if the term may be nonzero outside the regions of a table.
static bool add_cells_of_term(Pool *pool, const Constants *constants, Expr term, BaseCells *list) {
  const Constant *table = outer_table(constants->model, term);
  if (!table || table->number != 0 || table->includes_boundary) return is_zero(term);
  for (int row = 0; row < table->row_count; row++) {
    const BaseCells members = row_cells(constants->tables, term->operand[0]->leaf.index, row);
    if (list->count + members.count >= constants->base->cell_count) return false;
    for (int i = 0; i < members.count; i++)
      *APPEND(pool, list->cells, list->count) = members.cells[i];
  }
  return true;
}

static BaseCells all_cells(Pool *pool, const BaseMesh *base) {
  const BaseCells all = {NEW_ARRAY(pool, int, base->cell_count), base->cell_count};
  for (int cell = 0; cell < all.count; cell++) all.cells[cell] = cell;
  return all;
}

static int compare_cells(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

BaseCells integrand_cells(Pool *pool, const Constants *constants, Expr integrand) {
  BaseCells list = {0};
  for (; integrand->op == OP_ADD; integrand = integrand->operand[0])
    if (!add_cells_of_term(pool, constants, integrand->operand[1], &list))
      return all_cells(pool, constants->base);
  if (!add_cells_of_term(pool, constants, integrand, &list))
    return all_cells(pool, constants->base);
  if (list.count) qsort(list.cells, (size_t)list.count, sizeof(int), compare_cells);
  BaseCells distinct = {list.cells, 0};
  for (int i = 0; i < list.count; i++)
    if (i == 0 || list.cells[i] != list.cells[i - 1])
      distinct.cells[distinct.count++] = list.cells[i];
  return distinct;
}
