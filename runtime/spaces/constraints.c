#include "runtime/spaces/constraints.h"

#include "compiler/element/element.h"
#include "runtime/mesh/landmarks.h"

#include <math.h>

// A list may name "boundary" too, unless the mesh has a group of that name.
static bool means_exterior(const BaseMesh *base, const Region *region) {
  return string_equal(region->name, "boundary") && group_named(base, "boundary", false) < 0;
}

// A set comes after its `rest`.
static const bool *sets_inside(Pool *pool, const BaseMesh *base, const FieldPart *field) {
  if (!field->in_count) return NULL;
  bool *by_group = NEW_ARRAY(pool, bool, base->group_count),
       *by_set = NEW_ARRAY(pool, bool, base->set_count);
  for (int i = 0; i < field->in_count; i++)
    by_group[find_group(pool, base, &field->in[i], true)] = true;
  for (int set = 1; set < base->set_count; set++)
    by_set[set] = by_group[base->sets[set].group] || by_set[base->sets[set].rest];
  return by_set;
}

Constraints constraints_of_field(Pool *pool, const BaseMesh *base, const Form *form, int field) {
  require_mesh_for_field(base, form, field);
  Constraints constraints = {.by_facet_groups = NEW_ARRAY(pool, int, base->set_count),
                             .on_exterior = FREE,
                             .is_inside = sets_inside(pool, base, &form->fields[field])};
  int *by_group = NEW_ARRAY(pool, int, base->group_count), *by_set = constraints.by_facet_groups;
  for (int group = 0; group < base->group_count; group++) by_group[group] = FREE;
  for (int d = 0; d < form->dirichlet_count; d++) {
    const Dirichlet *condition = &form->dirichlet[d];
    if (!(condition->fields >> field & 1)) continue;
    if (condition->whole_boundary) constraints.on_exterior = d;
    for (int i = 0; i < condition->on_count; i++)
      if (means_exterior(base, &condition->on[i])) constraints.on_exterior = d;
      else if (!find_landmark(base, &condition->on[i]))
        by_group[find_group(pool, base, &condition->on[i], false)] = d;
  }
  constraints.pins = pins_of_field(pool, base, form, field, constraints.is_inside);
  by_set[0] = FREE;
  for (int set = 1; set < base->set_count; set++) {
    const int first = by_group[base->sets[set].group], rest = by_set[base->sets[set].rest];
    by_set[set] = first > rest ? first : rest;
  }
  return constraints;
}

// A refinement gives as many DOFs as doubling the degree.
double count_dofs_inside(Pool *parent, const BaseMesh *base, const Form *form, int field) {
  Pool *pool = pool_create(parent);
  const FieldPart *part = &form->fields[field];
  const int dim = base->map.dim, k = family_form_degree(part->family, dim);
  const Element lowest = element_create(dim, k, 1);
  const double p = ldexp(part->degree, form->mesh.refine);
  const bool *is_inside = sets_inside(pool, base, part);
  bool *is_counted = NEW_ARRAY(pool, bool, base->topology.start[dim + 1]);
  double dofs = 0;
  for (int cell = 0; cell < base->cell_count; cell++)
    for (int e = 0; e < entities_per_cell(dim); e++) {
      const int entity = topology_entity(&base->topology, cell, e), along = entity_axes(e);
      if (!is_inside[base->cell_groups[cell]] || is_counted[entity]) continue;
      for (int c = 0; c < lowest.components; c++)
        if (!(lowest.r_axes[c] & ~along)) dofs += pow(p, k) * pow(p - 1, count_axes(along) - k);
      is_counted[entity] = true;
    }
  pool_destroy(pool);
  return dofs;
}

int facet_condition(const Constraints *constraints, Facet facet) {
  const int tagged = constraints->by_facet_groups[facet.groups];
  return facet.is_exterior && constraints->on_exterior > tagged ? constraints->on_exterior : tagged;
}

// The closure of `entity`, less the cell's own interior.
static void constrain(const Mesh *mesh, int cell, int entity, int condition, int *conditions) {
  for (int part = 0; part < integer_power(3, mesh->dim) - 1; part++) {
    int *held = &conditions[cell_entities(mesh, cell)[part]];
    if (entity_contains(entity, part) && condition > *held) *held = condition;
  }
}

static void hold_pins(const Mesh *mesh, const Pins *pins, int cell, int *conditions) {
  for (int e = 0; e < entities_per_cell(mesh->dim); e++) {
    int *held = &conditions[cell_entities(mesh, cell)[e]];
    *held = PetscMax(*held, pin_condition(pins, mesh, cell, e));
  }
}

// CELL_HAS_MASS, and the facets of a cell that lie on those of its ancestor so many levels up.
static int shared_flags(int dim, long serial, int levels) {
  int shared = CELL_HAS_MASS;
  for (int f = 0; f < 2 * dim; f++) shared |= is_on_ancestor_facet(dim, serial, levels, f) << f;
  return shared;
}

// A cell has the flags of its ancestor, or those of any of its descendants.
int cell_mass_flags(const Mesh *mesh, MassSupport mass_support, int cell) {
  if (!mass_support.by_cell) return 0;
  const int dim = mesh->dim, finer = mass_support.refinements - mesh->refinements;
  const long serial = mesh->serial[cell];
  if (finer <= 0)
    return mass_support.by_cell[serial >> dim * -finer] & shared_flags(dim, serial, -finer);
  int any = 0;
  for (long part = serial << dim * finer; part < (serial + 1) << dim * finer; part++)
    any |= mass_support.by_cell[part] & shared_flags(dim, part, finer);
  return any;
}

static int *absent_entities(Pool *pool, const Mesh *mesh, const Constraints *constraints) {
  int *conditions = NEW_ARRAY(pool, int, mesh->entity_count);
  for (int e = 0; e < mesh->entity_count; e++)
    conditions[e] = constraints->is_inside ? ABSENT : FREE;
  if (!constraints->is_inside) return conditions;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    if (!cell_is_inside(constraints, mesh, cell)) continue;
    for (int e = 0; e < entities_per_cell(mesh->dim); e++)
      conditions[cell_entities(mesh, cell)[e]] = FREE;
  }
  return conditions;
}

static void hold_on_axis(const Mesh *mesh, const Twists *twists, int *conditions) {
  for (int entity = 0; entity < mesh->entity_count; entity++) {
    const Incidence at = entity_home(mesh, entity);
    const int twist =
        incidence_twist(twists, mesh->dim, mesh->refinements, mesh->serial[at.cell], at.entity);
    if (twist && conditions[entity] == FREE && twist_kind(&twists->table, twist) == TWIST_ZERO)
      conditions[entity] = 0;
  }
}

static const int *cover_conditions(Pool *pool, const Mesh *mesh, const Constraints *constraints) {
  const int *of_origins = entity_conditions(pool, mesh->cover->joined, constraints);
  int *conditions = NEW_ARRAY(pool, int, mesh->entity_count);
  for (int e = 0; e < mesh->entity_count; e++) {
    const int twist = entity_twist(mesh, e);
    conditions[e] = of_origins[entity_origin(mesh, e)];
    if (twist && conditions[e] == FREE && twist_kind(&mesh->cover->table, twist) == TWIST_ZERO)
      conditions[e] = 0;
  }
  return conditions;
}

const int *entity_conditions(Pool *pool, const Mesh *mesh, const Constraints *constraints) {
  if (mesh->cover) return cover_conditions(pool, mesh, constraints);
  int *conditions = absent_entities(pool, mesh, constraints);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    // A facet's term may come from the side on which the field does not live.
    const bool is_inside = cell_is_inside(constraints, mesh, cell);
    const int flags = cell_mass_flags(mesh, constraints->mass_support, cell);
    for (int f = 0; f < 2 * mesh->dim; f++) {
      const int condition =
          is_inside ? facet_condition(constraints, cell_facet(mesh, cell, f)) : FREE;
      if (condition != FREE || flags >> f & 1)
        constrain(mesh, cell, facet_entity(mesh->dim, f), condition == FREE ? 0 : condition,
                  conditions);
    }
    if (is_inside && constraints->pins) hold_pins(mesh, constraints->pins, cell, conditions);
    if (is_inside && flags & CELL_HAS_MASS)
      constrain(mesh, cell, integer_power(3, mesh->dim) - 1, 0, conditions);
  }
  if (constraints->twists) hold_on_axis(mesh, constraints->twists, conditions);
  mesh_copy_from_owners(mesh, conditions);
  return conditions;
}
