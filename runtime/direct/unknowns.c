#include "runtime/direct/unknowns.h"

#include <limits.h>

static const Mesh *mesh_of(const Unknowns *u) { return block_space(u->shape, 0)->mesh; }

VectorPlace block_place(const CellShape *shape, int block, int index) {
  const int field = block_field(shape, block), *offset = shape->layout->offset;
  return (VectorPlace){offset[field] + index, offset[field + shape->width - 1] + index};
}

Unknowns *unknowns_create(Pool *pool, const CellShape *shape) {
  Unknowns *u = NEW(pool, Unknowns);
  *u = (Unknowns){.pool = pool, .shape = shape};
  for (int block = 0; block < shape->block_count; block++) {
    const Space *space = block_space(shape, block);
    for (int i = 0; i < space->free_interface; i++)
      *APPEND(pool, u->places, u->count) =
          i < space->owned_interface ? block_place(shape, block, i) : (VectorPlace){-1, -1};
    u->start[block + 1] = u->count;
  }
  u->inner_counts = NEW_ARRAY(pool, int, mesh_of(u)->owned_cells);
  return u;
}

int unknowns_add_inner(Unknowns *u, int cell, VectorPlace place) {
  u->inner_counts[cell]++;
  *APPEND(u->pool, u->places, u->count) = place;
  return u->count - 1;
}

// Returns the first row of this rank's.
static int count_rows(Unknowns *u) {
  const Team *team = mesh_of(u)->team;
  int owned = 0, first = 0;
  for (int i = 0; i < u->count; i++) owned += u->places[i].real >= 0;
  const double total = team_sum(team, owned);
  if (total > INT_MAX)
    fail_input("the direct solver has %.3g unknowns, and can index 2^31; use the multigrid", total);
  u->total = (int)total;
  MPI_Exscan(&owned, &first, 1, MPI_INT, MPI_SUM, team->comm);
  return team->rank ? first : 0;
}

// Returns the next row.
static int number_owned_interface(Pool *scratch, Unknowns *u, int row) {
  const Mesh *mesh = mesh_of(u);
  int *next = NEW_ARRAY(scratch, int, mesh->entity_count);
  for (int block = 0; block < u->shape->block_count; block++) {
    const Space *space = block_space(u->shape, block);
    for (int i = 0; i < space->owned_entity_count; i++)
      next[space->owned_entities[i]] +=
          space->entity_size[entity_dimension(mesh, space->owned_entities[i])];
  }
  for (int entity = 0; entity < mesh->entity_count; entity++) {
    const int size = next[entity];
    if (size) *APPEND(u->pool, u->entity_starts, u->entity_count) = row;
    next[entity] = row;
    row += size;
  }
  for (int block = 0; block < u->shape->block_count; block++) {
    const Space *space = block_space(u->shape, block);
    for (int i = 0; i < space->owned_entity_count; i++) {
      const int entity = space->owned_entities[i];
      int *rows = u->rows + u->start[block] + space->entity_start[entity];
      for (int n = 0; n < space->entity_size[entity_dimension(mesh, entity)]; n++)
        rows[n] = next[entity]++;
    }
  }
  return row;
}

static void number_inner(Unknowns *u, int row) {
  int *rows = u->rows + u->start[u->shape->block_count];
  for (int cell = 0; cell < mesh_of(u)->owned_cells; cell++) {
    if (u->inner_counts[cell]) *APPEND(u->pool, u->entity_starts, u->entity_count) = row;
    for (int n = 0; n < u->inner_counts[cell]; n++) *rows++ = row++;
  }
}

// A ghost that none of this rank's own cells touches keeps row 0, and only ever carries zero.
static void fetch_ghost_rows(Pool *scratch, const Unknowns *u, int block) {
  const Space *space = block_space(u->shape, block);
  double *local = local_array(scratch, space);
  int *rows = u->rows + u->start[block];
  for (int i = 0; i < space->owned_interface; i++) local[i] = rows[i];
  Halo halo = space->halo;
  halo.mixing = NULL; // a periodic image has the row of its original
  halo_read(&halo, local, local);
  for (int i = space->owned_interface; i < space->free_interface; i++) rows[i] = (int)local[i];
}

void unknowns_number(Unknowns *u) {
  Pool *scratch = pool_create(u->pool);
  const int first = count_rows(u);
  u->rows = NEW_ARRAY(u->pool, int, u->count);
  number_inner(u, number_owned_interface(scratch, u, first));
  team_checkpoint(mesh_of(u)->team);
  for (int block = 0; block < u->shape->block_count; block++) fetch_ghost_rows(scratch, u, block);
  pool_destroy(scratch);
}
