// Coreduction: an entity that has one free side left is removed with that side, which changes no
// cohomology. When none has, a lowest entity is removed alone and counted. By the Morse
// inequalities, the counts bound the Betti numbers.
#include "runtime/nullspaces/cohomology.h"

#include "runtime/nullspaces/twisted_constants.h"

typedef struct {
  const Mesh *mesh;
  bool *is_gone;
  int *queue, *is_queued, head, waiting;
} Complex;

// The sides that remain, and the last of them.
static int count_sides(const Complex *c, int entity, int *side) {
  const Incidence home = entity_home(c->mesh, entity);
  const int along = entity_axes(home.entity), corner = entity_first_corner(home.entity);
  int count = 0;
  for (int i = 0; i < 2 * c->mesh->dim; i++) {
    if (!has_axis(along, i / 2)) continue;
    const int candidate = cell_entities(
        c->mesh, home.cell)[entity_through(corner | (i % 2) << i / 2, along - (1 << i / 2))];
    if (c->is_gone[candidate]) continue;
    *side = candidate;
    count++;
  }
  return count;
}

static void enqueue(Complex *c, int entity) {
  if (c->is_gone[entity] || c->is_queued[entity]) return;
  c->is_queued[entity] = true;
  c->queue[(c->head + c->waiting++) % c->mesh->entity_count] = entity;
}

static void remove_entity(Complex *c, int entity) {
  const Mesh *mesh = c->mesh;
  c->is_gone[entity] = true;
  for (const Incidence *at = mesh->stars + mesh->star_start[entity];
       at < mesh->stars + mesh->star_start[entity + 1]; at++)
    for (int a = 0; a < mesh->dim; a++)
      enqueue(c, cell_entities(mesh, at->cell)[entity_through(entity_first_corner(at->entity),
                                                              entity_axes(at->entity) | 1 << a)]);
}

static void coreduce(Complex *c) {
  while (c->waiting) {
    const int entity = c->queue[c->head];
    c->head = (c->head + 1) % c->mesh->entity_count;
    c->waiting--;
    c->is_queued[entity] = false;
    int side = 0;
    if (c->is_gone[entity] || count_sides(c, entity, &side) != 1) continue;
    remove_entity(c, entity);
    remove_entity(c, side);
  }
}

static bool holds_some_facet(const BaseMesh *base, const Constraints *constraints) {
  for (long i = 0; i < 2L * base->map.dim * base->cell_count; i++)
    if (facet_condition(constraints, base->facets[i]) != FREE) return true;
  return false;
}

int harmonic_form_bound(Pool *pool, const BaseMesh *base, const Constraints *constraints, int k) {
  const MassSupport mass_support = constraints->mass_support;
  // The bound on a vector's constants also stands for its rigid motions, which an axis keeps.
  Constraints own = *constraints;
  if (own.twists && own.twists->links.is_vector) own.twists = NULL;
  if (k == 0 && base->part_count == 1 && !mass_support.by_cell && !own.is_inside && !own.twists)
    return !holds_some_facet(base, constraints) && !constraints->pins;
  Pool *scratch = pool_create(pool);
  const Mesh *mesh = mesh_create(scratch, team_of_one(scratch), base,
                                 mass_support.by_cell ? mass_support.refinements : 0);
  const int count = mesh->entity_count, *conditions = entity_conditions(scratch, mesh, &own);
  if (k == 0 && own.twists) {
    const int constants = count_twisted_constants(scratch, mesh, own.twists, conditions);
    pool_destroy(scratch);
    return constants;
  }
  Complex c = {mesh,
               NEW_ARRAY(scratch, bool, count),
               NEW_ARRAY(scratch, int, count),
               NEW_ARRAY(scratch, int, count),
               0,
               0};
  for (int e = 0; e < count; e++)
    if (conditions[e] != FREE) remove_entity(&c, e);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    if (cell_mass_flags(mesh, mass_support, cell) & CELL_HAS_MASS)
      remove_entity(&c, cell_entities(mesh, cell)[integer_power(3, mesh->dim) - 1]);
  coreduce(&c);
  int critical = 0;
  for (int m = 0; m <= k; m++)
    for (int e = 0; e < count; e++) {
      if (c.is_gone[e] || entity_dimension(mesh, e) != m) continue;
      critical += m == k;
      remove_entity(&c, e);
      coreduce(&c);
    }
  pool_destroy(scratch);
  return critical;
}
