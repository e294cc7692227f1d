#include "runtime/spaces/pins.h"

#include "runtime/mesh/landmarks.h"
#include "runtime/spaces/constraints.h"

typedef struct {
  Pool *pool;
  const BaseMesh *base;
  const Form *form;
  const FieldPart *field;
  const bool *is_inside;
  Pins *pins; // NULL until the first
} Pinning;

static Pins *pins_create(Pool *pool, const BaseMesh *base) {
  Pins *pins = NEW(pool, Pins);
  pins->entity_count = base->topology.start[2];
  pins->by_entity = NEW_ARRAY(pool, int, pins->entity_count);
  pins->by_cell = NEW_ARRAY(pool, unsigned, base->cell_count);
  for (int e = 0; e < pins->entity_count; e++) pins->by_entity[e] = FREE;
  return pins;
}

// Only H1 has values at vertices, and H(curl) has its tangential part along edges too.
static void require_trace(const Pinning *p, int dim, const char *place) {
  const Family family = p->field->family;
  if (family == FAMILY_H1 || (family == FAMILY_HCURL && dim == 1)) return;
  fail_input("%s: \"%s\" is in %s, which has no value %s; a condition needs a surface there", place,
             p->form->unknowns[p->field->unknown].name, family_names[family],
             dim ? "along a curve" : "at a point");
}

static void pin_landmark(Pinning *p, const Landmark *landmark, int condition, const char *place) {
  const BaseMesh *base = p->base;
  require_trace(p, landmark->dim, place);
  if (!p->pins) p->pins = pins_create(p->pool, base);
  Pool *scratch = pool_create(p->pool);
  const CellEntities found = entities_at_landmark(scratch, base, landmark, place);
  bool is_met = false;
  for (const CellEntity *at = found.items; at < found.items + found.count; at++) {
    if (p->is_inside && !p->is_inside[base->cell_groups[at->cell]]) continue;
    is_met = true;
    for (int part = 0; part <= at->entity; part++) {
      if (!entity_contains(at->entity, part)) continue;
      p->pins->by_entity[topology_entity(&base->topology, at->cell, part)] = condition;
      p->pins->by_cell[at->cell] |= 1U << part;
    }
  }
  if (!is_met)
    fail_input("%s: \"%s\" does not live there", place, p->form->unknowns[p->field->unknown].name);
  pool_destroy(scratch);
}

static void pin_coordinates(Pinning *p, int condition) {
  const Dirichlet *d = &p->form->dirichlet[condition];
  if (d->dim != p->base->map.dim)
    fail_input("%s: the point has %d coordinates, but the mesh is %dD", d->place, d->dim,
               p->base->map.dim);
  double nodes[2][MAX_DIM];
  for (int a = 0; a < MAX_DIM; a++) nodes[0][a] = d->at[a], nodes[1][a] = d->to[a];
  const Landmark landmark = {
      .dim = d->is_line, .stretches = &(Stretch){nodes, 1 + d->is_line}, .stretch_count = 1};
  pin_landmark(p, &landmark, condition, d->place);
}

const Pins *pins_of_field(Pool *pool, const BaseMesh *base, const Form *form, int field,
                          const bool *is_inside) {
  Pinning p = {pool, base, form, &form->fields[field], is_inside, NULL};
  for (int d = 0; d < form->dirichlet_count; d++) {
    const Dirichlet *condition = &form->dirichlet[d];
    if (!(condition->fields >> field & 1)) continue;
    if (condition->dim) pin_coordinates(&p, d);
    for (const Region *on = condition->on; on < condition->on + condition->on_count; on++) {
      const Landmark *landmark = find_landmark(base, on);
      if (landmark) pin_landmark(&p, landmark, d, on->place);
    }
  }
  return p.pins;
}

// The least entity of the cell's ancestor that holds one of the cell's own.
static int entity_of_ancestor(const Mesh *mesh, int cell, int entity) {
  const int corner = entity_first_corner(entity);
  int along = entity_axes(entity);
  for (int a = 0; a < mesh->dim; a++)
    if (!is_on_ancestor_facet(mesh->dim, mesh->serial[cell], mesh->refinements,
                              2 * a + has_axis(corner, a)))
      along |= 1 << a;
  return entity_through(corner, along);
}

int pin_condition(const Pins *pins, const Mesh *mesh, int cell, int entity) {
  const int held = topology_entity(&mesh->base->topology, cell_ancestor(mesh, cell),
                                   entity_of_ancestor(mesh, cell, entity));
  return held < pins->entity_count ? pins->by_entity[held] : FREE;
}

bool pin_is_named(const Pins *pins, const Mesh *mesh, int cell, int entity) {
  return pins->by_cell[cell_ancestor(mesh, cell)] >> entity_of_ancestor(mesh, cell, entity) & 1;
}
