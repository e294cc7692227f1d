#include "runtime/nullspaces/twisted_constants.h"

#include "runtime/spaces/constraints.h"

typedef struct {
  const Mesh *mesh;
  const Twists *twists;
  const int *conditions;
  Twist **values; // by vertex that has been reached: its DOFs, as a map of those of the first
  int *stack, waiting;
} Flood;

static const Twist *twist_at(const Flood *f, int cell, int entity) {
  const Mesh *mesh = f->mesh;
  return &f->twists->table.items[incidence_twist(f->twists, mesh->dim, mesh->refinements,
                                                 mesh->serial[cell], entity)];
}

static void reach(Pool *pool, Flood *f, int vertex, const Twist *value) {
  f->values[vertex] = pool_copy(pool, value, 1, sizeof *value);
  f->stack[f->waiting++] = vertex;
}

// A constant has one value at both ends of a cell's edge. Returns false if that cannot be.
static bool follow_edge(Pool *pool, Flood *f, Incidence from, int axis) {
  const int *entities = cell_entities(f->mesh, from.cell), size = f->twists->links.size,
            corner = entity_first_corner(from.entity), end = entity_through(corner ^ 1 << axis, 0);
  if (f->conditions[entities[entity_through(corner, 1 << axis)]] != FREE) return true;
  if (f->conditions[entities[end]] != FREE) return false;
  // The twists of a scalar commute.
  const Twist in_cell = twist_product(size, twist_at(f, from.cell, from.entity),
                                      f->values[entities[from.entity]], false),
              value = twist_product(size, &in_cell, twist_at(f, from.cell, end), true);
  if (!f->values[entities[end]]) reach(pool, f, entities[end], &value);
  return !twists_differ(&f->twists->links, f->values[entities[end]], &value);
}

static bool has_constant(Pool *pool, Flood *f, int first_vertex) {
  const Mesh *mesh = f->mesh;
  bool has = true;
  reach(pool, f, first_vertex, f->twists->table.items);
  while (f->waiting) {
    const int vertex = f->stack[--f->waiting];
    for (int i = mesh->star_start[vertex]; i < mesh->star_start[vertex + 1]; i++)
      for (int axis = 0; axis < PetscMin(mesh->dim, MAX_DIM); axis++)
        has &= follow_edge(pool, f, mesh->stars[i], axis);
  }
  return has;
}

int count_twisted_constants(Pool *pool, const Mesh *mesh, const Twists *twists,
                            const int *conditions) {
  Flood f = {mesh,
             twists,
             conditions,
             NEW_ARRAY(pool, Twist *, mesh->entity_count),
             NEW_ARRAY(pool, int, mesh->entity_count),
             0};
  int count = 0;
  for (int e = 0; e < mesh->entity_count; e++)
    if (entity_dimension(mesh, e) == 0 && conditions[e] == FREE && !f.values[e])
      count += has_constant(pool, &f, e);
  return count;
}
