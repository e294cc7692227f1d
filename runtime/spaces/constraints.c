#include "runtime/spaces/constraints.h"

// A list may name "boundary" too, unless the mesh has a group of that name.
static bool means_exterior(const BaseMesh *base, const Region *region) {
  for (int g = 0; g < base->group_count; g++)
    if (!base->groups[g].is_volume && base->groups[g].name &&
        string_equal(base->groups[g].name, "boundary"))
      return false;
  return string_equal(region->name, "boundary");
}

Constraints constraints_of_field(Pool *pool, const BaseMesh *base, const Form *form, int field) {
  Constraints constraints = {NEW_ARRAY(pool, int, base->set_count), FREE, NULL};
  for (int set = 0; set < base->set_count; set++) constraints.by_facet_groups[set] = FREE;
  for (int d = 0; d < form->dirichlet_count; d++) {
    const Dirichlet *condition = &form->dirichlet[d];
    if (condition->field != field) continue;
    if (condition->whole_boundary) constraints.on_exterior = d;
    for (int i = 0; i < condition->on_count; i++) {
      if (means_exterior(base, &condition->on[i])) {
        constraints.on_exterior = d;
        continue;
      }
      const int group = find_group(pool, base, &condition->on[i], false);
      for (int set = 0; set < base->set_count; set++)
        if (set_contains(base, set, group)) constraints.by_facet_groups[set] = d;
    }
  }
  return constraints;
}

int facet_condition(const Constraints *constraints, Facet facet) {
  const int tagged = constraints->by_facet_groups[facet.groups];
  return facet.is_exterior && constraints->on_exterior > tagged ? constraints->on_exterior : tagged;
}

// The closure of `entity`, less the cell's own interior.
static void constrain(const Mesh *mesh, int cell, int entity, int condition, int *conditions) {
  for (int part = 0; condition != FREE && part < integer_power(3, mesh->dim) - 1; part++) {
    int *held = &conditions[cell_entities(mesh, cell)[part]];
    if (entity_contains(entity, part) && condition > *held) *held = condition;
  }
}

const int *entity_conditions(Pool *pool, const Mesh *mesh, const Constraints *constraints) {
  int *conditions = NEW_ARRAY(pool, int, mesh->entity_count);
  for (int e = 0; e < mesh->entity_count; e++) conditions[e] = FREE;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    for (int f = 0; f < 2 * mesh->dim; f++)
      constrain(mesh, cell, facet_entity(mesh->dim, f),
                facet_condition(constraints, cell_facet(mesh, cell, f)), conditions);
    if (constraints->clamped_cells && constraints->clamped_cells[cell_groups(mesh, cell)])
      constrain(mesh, cell, integer_power(3, mesh->dim) - 1, 0, conditions);
  }
  mesh_copy_from_owners(mesh, conditions);
  return conditions;
}
