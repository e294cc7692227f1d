#include "runtime/nullspaces/boundary_gauge.h"

#include "runtime/operators/fields.h"
#include "runtime/spaces/images.h"

struct BoundaryGauge {
  Pool *pool;
  uint64_t hash; // of this rank's values
  Vec offset;    // NULL at first
};

Vec lifted_mass(Pool *pool, LinearSystem system, const State *boundary) {
  if (!boundary) return NULL;
  const Layout *layout = system.layout;
  Vec lifted = vector_create(pool, system.discretisation->mesh->team, layout->size);
  for (int f = 0; f < layout_field_count(layout); f++) {
    if (!field_space(layout, f)) continue;
    const Layout own = layout_of_field(field_space(layout, f), f);
    Vec part = vector_create(pool, system.discretisation->mesh->team, own.size);
    State values = {0};
    values.fields[f] = group_values(pool, boundary, f);
    values.fields[f].vector = NEW_ARRAY(pool, double, own.size);
    double *entries;
    PETSC(VecGetArray(part, &entries));
    action_apply(
        action_create(pool, system.discretisation, (KernelId){FORM_MASS, KERNEL_ACTION, f}, &own),
        &values, entries);
    PETSC(VecRestoreArray(part, &entries));
    field_add(layout, f, 1, part, lifted);
  }
  return lifted;
}

BoundaryGauge *boundary_gauge_create(Pool *pool) {
  BoundaryGauge *g = NEW(pool, BoundaryGauge);
  g->pool = pool;
  return g;
}

static uint64_t hash_values(const Layout *layout, const State *boundary) {
  uint64_t hash = 0;
  for (int f = 0; f < layout_field_count(layout); f++) {
    const Space *space = layout->spaces[f];
    hash = hash_numbers(hash, boundary->fields[f].local + space->free_interface,
                        space->local_size - space->free_interface);
  }
  return hash;
}

void boundary_gauge_fix(BoundaryGauge *g, LinearSystem system, const Nullspace *nullspace,
                        const State *boundary, Vec x) {
  if (!boundary) return;
  const uint64_t hash = hash_values(system.layout, boundary);
  if (team_any(system.discretisation->mesh->team, !g->offset || hash != g->hash)) {
    if (!g->offset) g->offset = vector_like(g->pool, x);
    Pool *scratch = pool_create(g->pool);
    PETSC(VecSet(g->offset, 0));
    nullspace_fix_gauge(nullspace, g->offset, lifted_mass(scratch, system, boundary));
    g->hash = hash;
    pool_destroy(scratch);
  }
  PETSC(VecAXPY(x, 1, g->offset));
}
