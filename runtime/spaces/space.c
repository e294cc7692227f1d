#include "runtime/spaces/space.h"

#include "compiler/support/digest.h"
#include "runtime/spaces/images.h"

typedef enum { ENTITY_OWNED, ENTITY_GHOST, ENTITY_CONSTRAINED } EntityClass;

static void lay_out_cell(Pool *pool, Space *space) {
  const Element *element = &space->element;
  const int interior = integer_power(3, element->dim) - 1;
  space->interface_position = NEW_ARRAY(pool, int, element->size);
  space->interior_position = NEW_ARRAY(pool, int, element->size);
  space->slot = NEW_ARRAY(pool, int, element->size);
  for (int position = 0; position < element->size; position++) {
    if (element_entity(element, element_dof(element, position)) == interior) {
      space->slot[position] = ~space->interior_size;
      space->interior_position[space->interior_size++] = position;
    } else {
      space->slot[position] = space->interface_size;
      space->interface_position[space->interface_size++] = position;
    }
  }
  for (int m = 0; m <= element->dim; m++) {
    space->entity_size[m] = element_entity_size(element, m);
    space->entity_positions[m] = element_entity_positions(pool, element, m);
  }
}

// The mesh has its entities in the order in which the cells first meet them, which keeps neighbours
// close in memory.
static void number_entities(Space *space, EntityClass wanted) {
  const Mesh *mesh = space->mesh;
  for (int entity = 0; entity < mesh->entity_count; entity++) {
    const bool is_owned = mesh->is_owned[entity] && !entity_twist(mesh, entity);
    const EntityClass class = space->conditions[entity] != FREE ? ENTITY_CONSTRAINED
                              : is_owned                        ? ENTITY_OWNED
                                                                : ENTITY_GHOST;
    if (class != wanted) continue;
    const int m = entity_dimension(mesh, entity);
    if (m == mesh->dim || !space->entity_size[m]) continue;
    if (class == ENTITY_OWNED) space->owned_entities[space->owned_entity_count++] = entity;
    space->entity_start[entity] = space->local_size;
    space->local_size += space->entity_size[m];
  }
}

static long cell_offset(const Space *space, int cell) {
  const int lanes = space->simd->lanes, owned = space->mesh->owned_cells;
  const long place = cell < owned ? cell : cell - owned + space->batch_count * lanes;
  return place / lanes * lanes * space->interface_size + place % lanes;
}

const Signed *cell_interface(const Space *space, int cell) {
  return space->cell_dofs + cell_offset(space, cell);
}

static void map_cell(const Space *space, int cell, Signed *dofs) {
  const Mesh *mesh = space->mesh;
  const int lanes = space->simd->lanes;
  for (int e = 0; e < entities_per_cell(mesh->dim) - 1; e++) {
    const int m = count_axes(entity_axes(e));
    if (!space->entity_size[m]) continue;
    const Signed *own =
        reorientation(space->reorientations, incidence_frame(mesh, (Incidence){cell, e}));
    const int start = space->entity_start[cell_entities(mesh, cell)[e]];
    for (int n = 0; n < space->entity_size[m]; n++) {
      const Signed position = own[space->entity_positions[m][n]];
      dofs[space->slot[signed_index(position)] * lanes] =
          signed_times((Signed)(start + n), position);
    }
  }
}

static void map_cells(Pool *pool, Space *space) {
  const Mesh *mesh = space->mesh;
  const int lanes = space->simd->lanes;
  space->batch_count = (mesh->owned_cells + lanes - 1) / lanes;
  const long batches =
      space->batch_count + (mesh->cell_count - mesh->owned_cells + lanes - 1) / lanes;
  const long total = (batches * space->interface_size + MOVE_LOOKAHEAD) * lanes;
  space->cell_dofs = NEW_ARRAY(pool, Signed, total);
  for (long i = 0; i < total; i++) space->cell_dofs[i] = (Signed)space->local_size - 1;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    map_cell(space, cell, space->cell_dofs + cell_offset(space, cell));
}

static void find_reach(Pool *pool, Space *space) {
  space->reach = NEW_ARRAY(pool, Reach, space->batch_count);
  for (int batch = 0, met = 0; batch < space->batch_count; batch++) {
    Reach reach = {met, met, true};
    const Signed *dofs = batch_dofs(space, batch);
    for (int i = 0; i < space->interface_size * space->simd->lanes; i++) {
      const int dof = signed_index(dofs[i]);
      if (dof >= space->owned_interface) reach.is_all_owned = false;
      else if (dof >= reach.new_end) reach.new_end = dof + 1;
    }
    space->reach[batch] = reach;
    met = reach.new_end;
  }
  // An entity may belong to this rank and yet to none of its cells.
  if (space->batch_count) space->reach[space->batch_count - 1].new_end = space->owned_interface;
}

static void create_halo(Pool *pool, Space *space) {
  const Mesh *mesh = space->mesh;
  const int ghosts = space->halo.ghosts;
  int *owner_start = pool_copy(pool, space->entity_start, (size_t)mesh->entity_count, sizeof(int));
  int *owner = NEW_ARRAY(pool, int, mesh->entity_count);
  PetscSFNode *sources = NEW_ARRAY(pool, PetscSFNode, ghosts);
  for (int e = 0; e < mesh->entity_count; e++) owner[e] = mesh->team->rank;
  mesh_copy_from_owners(mesh, owner_start);
  mesh_copy_from_owners(mesh, owner);
  for (int e = 0; e < mesh->entity_count; e++) {
    const int first = space->entity_start[e] - space->owned_interface;
    if (first < 0 || first >= ghosts) continue;
    for (int n = 0; n < space->entity_size[entity_dimension(mesh, e)]; n++)
      sources[first + n] = (PetscSFNode){owner[e], owner_start[e] + n};
  }
  Pool *scratch = pool_create(pool);
  bool *is_wanted = NEW_ARRAY(scratch, bool, space->local_size);
  for (const Signed *dof = space->cell_dofs; dof < batch_dofs(space, space->batch_count); dof++)
    is_wanted[signed_index(*dof)] = true;
  space->halo.sources = sources;
  space->halo = halo_select(pool, mesh->team, space->halo, is_wanted);
  pool_destroy(scratch);
}

static PetscInt *rank_starts(Pool *pool, const Team *team, PetscInt size) {
  PetscInt *starts = NEW_ARRAY(pool, PetscInt, team->size + 1);
  MPI_Allgather(&size, 1, MPIU_INT, starts + 1, 1, MPIU_INT, team->comm);
  for (int rank = 0; rank < team->size; rank++) starts[rank + 1] += starts[rank];
  return starts;
}

const Space *space_create(Pool *pool, const Mesh *mesh, const Simd *simd, int k, int degree,
                          Constraints constraints) {
  Space *space = NEW(pool, Space);
  *space = (Space){.mesh = mesh,
                   .simd = simd,
                   .constraints = constraints,
                   .element = element_create(mesh->dim, k, degree)};
  space->reorientations = reorientations_create(pool, space->element);
  space->conditions = entity_conditions(pool, mesh, &constraints);
  lay_out_cell(pool, space);

  space->entity_start = NEW_ARRAY(pool, int, mesh->entity_count);
  space->owned_entities = NEW_ARRAY(pool, int, mesh->entity_count);
  for (int e = 0; e < mesh->entity_count; e++) space->entity_start[e] = -1;
  number_entities(space, ENTITY_OWNED);
  space->owned_interface = space->local_size;
  number_entities(space, ENTITY_GHOST);
  space->free_interface = space->local_size;
  number_entities(space, ENTITY_CONSTRAINED);
  space->local_size++;
  map_cells(pool, space);
  find_reach(pool, space);

  team_checkpoint(mesh->team);
  space->halo = (Halo){.owned = space->owned_interface,
                       .ghosts = space->free_interface - space->owned_interface,
                       .local_size = space->local_size};
  if (mesh->cover) space->halo.mixing = list_mixed_runs(pool, space);
  if (mesh->owners) create_halo(pool, space);
  for (Span span = SPAN_WHOLE; span <= SPAN_INTERFACE; span++)
    space->rank_start[span] = rank_starts(pool, mesh->team, space_size(space, span));
  return space;
}

const Space *space_sibling(Pool *pool, const Space *space, int k, int degree) {
  return space_create(pool, space->mesh, space->simd, k, degree, space->constraints);
}

int interior_index(const Space *space, int cell, int interior_dof) {
  const int batch = cell / space->simd->lanes;
  return (int)batch_interiors(space, batch) + interior_dof * batch_width(space, batch) +
         cell % space->simd->lanes;
}

PetscInt interface_row(const Space *space, Span span, int local) {
  const PetscInt *starts = space->rank_start[span];
  if (local < space->owned_interface) return starts[space->mesh->team->rank] + local;
  if (local >= space->free_interface) return -1;
  const PetscSFNode source = space->halo.sources[local - space->owned_interface];
  return starts[source.rank] + source.index;
}

PetscInt global_index(const Space *space, Span span, int cell, Signed position, double *sign) {
  const int slot = space->slot[signed_index(position)], rank = space->mesh->team->rank;
  const PetscInt *starts = space->rank_start[span];
  *sign = signed_factor(position);
  if (slot < 0) return span == SPAN_WHOLE ? starts[rank] + interior_index(space, cell, ~slot) : -1;
  const Signed dof = cell_interface(space, cell)[slot * space->simd->lanes];
  *sign *= signed_factor(dof);
  return interface_row(space, span, signed_index(dof));
}

double *local_array(Pool *pool, const Space *space) {
  return NEW_ARRAY(pool, double, space->local_size);
}

// The copies of a cell in a cover get different numbers.
static uint64_t random_root(const Mesh *mesh, int seed, int cell) {
  return hash_mix((uint64_t)(cell % mesh_copies(mesh)) << 32, (uint64_t)seed);
}

void space_fill_random(const Space *space, Span span, int seed, double *vector) {
  const Mesh *mesh = space->mesh;
  for (int i = 0; i < space->owned_entity_count; i++) {
    const int entity = space->owned_entities[i];
    const Incidence home = entity_home(mesh, entity);
    const uint64_t key =
        hash_mix(random_root(mesh, seed, home.cell),
                 (uint64_t)mesh->serial[home.cell] * MAX_ENTITIES + (uint64_t)home.entity);
    for (int n = 0, size = space->entity_size[entity_dimension(mesh, entity)]; n < size; n++)
      vector[space->entity_start[entity] + n] = hash_uniform(hash_mix(key, (uint64_t)n));
  }
  if (span == SPAN_INTERFACE) return;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    const uint64_t key = hash_mix(random_root(mesh, seed, cell),
                                  ((uint64_t)mesh->serial[cell] + 1) * MAX_ENTITIES - 1);
    for (int n = 0; n < space->interior_size; n++)
      vector[interior_index(space, cell, n)] =
          space_has_cell(space, cell) ? hash_uniform(hash_mix(key, (uint64_t)n)) : 0;
  }
}

void vector_fill_random(const Space *space, Span span, int seed, Vec vector) {
  double *entries;
  PETSC(VecGetArray(vector, &entries));
  space_fill_random(space, span, seed, entries);
  PETSC(VecRestoreArray(vector, &entries));
}
