#include "runtime/operators/constants.h"

#include "compiler/support/keymap.h"

#include <math.h>

const Location *mesh_locations(Pool *pool, const BaseMesh *base, bool on_facets, int *count) {
  KeyMap *seen = keymap_create(pool, sizeof(Location));
  Location *locations = NULL;
  const int per_cell = on_facets ? 2 * base->map.dim : 1;
  *count = 0;
  for (long i = 0; i < (long)base->cell_count * per_cell; i++) {
    if (on_facets && !base->facets[i].is_exterior) continue;
    const Location at = on_facets ? facet_location(base->cell_groups[i / per_cell], base->facets[i])
                                  : cell_location(base->cell_groups[i]);
    if (keymap_intern(seen, &at) == *count) *APPEND(pool, locations, *count) = at;
  }
  return locations;
}

static void require_one_value(Pool *pool, const BaseMesh *base, const Coefficient *coefficient,
                              const Location *cells, int count) {
  int *groups = NEW_ARRAY(pool, int, coefficient->piece_count);
  for (int i = 0; i < coefficient->piece_count; i++)
    groups[i] = find_group(pool, base, &coefficient->pieces[i].region, true);
  for (const Location *at = cells; at < cells + count; at++) {
    const Piece *first = NULL;
    for (int i = 0; i < coefficient->piece_count; i++) {
      const Piece *piece = &coefficient->pieces[i];
      if (!set_contains(base, at->cell, groups[i])) continue;
      if (first && !json_equal(first->json, piece->json))
        fail_input("%s: \"%s\" and \"%s\" share cells but give them different values; use "
                   "\"default\" for the larger region",
                   coefficient->place, first->region.name, piece->region.name);
      first = piece;
    }
  }
}

static int indicator_group(Pool *pool, const BaseMesh *base, const Constant *constant) {
  const int group = find_group(pool, base, &constant->region, constant->kind == CONSTANT_IN_VOLUME);
  if (base->groups[group].interior_facets)
    fail_input("%s: the surface \"%s\" lies inside the mesh, and ds integrates over the exterior "
               "boundary only",
               constant->region.place, constant->region.name);
  return group;
}

Constants *constants_create(Pool *pool, const Model *model, const BaseMesh *base) {
  const long count = model->constant_count;
  Constants *constants = NEW(pool, Constants);
  *constants = (Constants){model, base, NEW_ARRAY(pool, double, base->set_count *count)};
  Pool *scratch = pool_create(pool);
  for (int c = 0; c < count; c++) {
    const Constant *constant = &model->constants[c];
    const int group = constant->region.name ? indicator_group(scratch, base, constant) : -1;
    for (int set = 0; set < base->set_count; set++)
      constants->by_set[set * count + c] =
          group < 0 ? constant->number : set_contains(base, set, group);
  }
  int location_count;
  const Location *cells = mesh_locations(scratch, base, false, &location_count);
  for (int i = 0; i < model->form->coefficient_count; i++)
    require_one_value(scratch, base, &model->form->coefficients[i], cells, location_count);
  pool_destroy(scratch);
  return constants;
}

void constants_set_floor(Constants *constants, int field, double floor) {
  const Model *model = constants->model;
  for (int c = 0; c < model->constant_count; c++)
    if (model->constants[c].kind == CONSTANT_MASS_FLOOR && model->constants[c].field == field)
      for (long set = 0; set < constants->base->set_count; set++)
        constants->by_set[set * model->constant_count + c] = floor;
}

double site_leaf_value(Expr leaf, const void *context) {
  const Site *site = context;
  switch (leaf->op) {
  case OP_CONSTANT: return constant_value(site->constants, leaf->leaf.index, site->location);
  case OP_COORDINATE: return site->point->x[leaf->leaf.component];
  case OP_JACOBIAN: return site->point->jacobian[leaf->leaf.component][leaf->leaf.index];
  case OP_NORMAL: return site->normal[leaf->leaf.component];
  case OP_MISSING: return NAN;
  default: return 1;
  }
}

static _Noreturn void fail_missing(Pool *pool, const Constants *constants, Expr missing,
                                   Location at) {
  const BaseMesh *base = constants->base;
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

static Known resolve_node(const Constants *constants, Expr node, const Known *known, Location at) {
  if (node->op == OP_NUMBER) return (Known){node->number, NULL};
  if (node->op == OP_CONSTANT && constants->model->constants[node->leaf.index].region.name)
    return (Known){constant_value(constants, node->leaf.index, at), NULL};
  if (is_leaf(node)) return (Known){NAN, node->op == OP_MISSING ? node : NULL};
  Known x[3] = {{0}}, result = {0};
  for (int i = 0; i < op_info[node->op].operands && i < 3; i++) {
    x[i] = known[node->operand[i]->id];
    if (x[i].missing) result.missing = x[i].missing;
  }
  if (node->op == OP_SELECT && !isnan(x[0].value)) return x[x[0].value != 0 ? 1 : 2];
  const bool varies = isnan(x[0].value + x[1].value + x[2].value);
  result.value = varies ? NAN : op_evaluate(node->op, x[0].value, x[1].value, x[2].value);
  return result;
}

bool resolve_regions(Pool *pool, const Constants *constants, const Expr *roots, int count,
                     Location at) {
  Pool *scratch = pool_create(pool);
  const NodeList list = graph_closure(scratch, constants->model->graph, roots, count);
  Known *known = NEW_ARRAY(scratch, Known, graph_size(constants->model->graph));
  for (int n = 0; n < list.count; n++)
    known[list.nodes[n]->id] = resolve_node(constants, list.nodes[n], known, at);
  bool can_be_nonzero = false;
  for (int i = 0; i < count; i++) {
    if (known[roots[i]->id].missing) fail_missing(pool, constants, known[roots[i]->id].missing, at);
    can_be_nonzero |= known[roots[i]->id].value != 0;
  }
  pool_destroy(scratch);
  return can_be_nonzero;
}

bool facet_takes_part(const Constants *constants, long cell, int facet, Location *at) {
  const BaseMesh *base = constants->base;
  *at = facet_location(base->cell_groups[cell], base->facets[2 * cell * base->map.dim + facet]);
  return base->facets[2 * cell * base->map.dim + facet].is_exterior;
}

void require_coefficients(Pool *pool, const Constants *constants, const Expr *roots, int count,
                          bool on_facets) {
  int location_count;
  const Location *locations = mesh_locations(pool, constants->base, on_facets, &location_count);
  for (int i = 0; i < location_count; i++)
    resolve_regions(pool, constants, roots, count, locations[i]);
}
