#include "runtime/mesh/mesh.h"

#include "runtime/mesh/partition.h"
#include "runtime/mesh/refine.h"

#include <string.h>

// Cells of one level of refinement.
typedef struct {
  int level, count;
  int *serials;
} CellList;

static int owner_of(const Mesh *mesh, Partition partition, int level, int serial) {
  return partition.owner[serial >> mesh->dim * (level - partition.level)];
}

static CellList descendants(Pool *pool, int dim, CellList list, int level) {
  const int shift = dim * (level - list.level), count = list.count << shift;
  int *serials = NEW_ARRAY(pool, int, count);
  for (int i = 0; i < count; i++) serials[i] = list.serials[i >> shift] << shift | i % (1 << shift);
  return (CellList){level, count, serials};
}

static CellList all_cells(Pool *pool, const BaseMesh *base, int level) {
  return descendants(pool, base->map.dim, (CellList){0, base->cell_count, base->order}, level);
}

// Keeps the cells that share a vertex with one of this rank's.
static void keep_neighbours(Pool *pool, const Mesh *mesh, Partition partition, CellList *list) {
  if (mesh->team->size == 1) return;
  const Topology *base = &mesh->base->topology;
  bool *is_touched = NEW_ARRAY(pool, bool, refined_entity_count(base, list->level));
  RefinedCell cell;
  for (int i = 0; i < list->count; i++) {
    if (owner_of(mesh, partition, list->level, list->serials[i]) != mesh->team->rank) continue;
    refine_topology(base, list->level, list->serials[i], &cell);
    for (int c = 0; c < 1 << mesh->dim; c++) is_touched[cell.entities[entity_through(c, 0)]] = true;
  }
  int kept = 0;
  for (int i = 0; i < list->count; i++) {
    refine_topology(base, list->level, list->serials[i], &cell);
    bool is_near = false;
    for (int c = 0; c < 1 << mesh->dim; c++)
      is_near |= is_touched[cell.entities[entity_through(c, 0)]];
    if (is_near) list->serials[kept++] = list->serials[i];
  }
  list->count = kept;
}

static CellList visible_cells(Pool *pool, const Mesh *mesh, Partition partition) {
  CellList list = all_cells(pool, mesh->base, partition.level);
  keep_neighbours(pool, mesh, partition, &list);
  if (list.level == mesh->refinements) return list;
  list = descendants(pool, mesh->dim, list, mesh->refinements);
  keep_neighbours(pool, mesh, partition, &list);
  return list;
}

// This rank's own cells come first. Returns the cells in the order that all ranks share.
static const int *number_cells(Pool *pool, Pool *scratch, Mesh *mesh, Partition partition) {
  const CellList list = visible_cells(scratch, mesh, partition);
  int *in_order = NEW_ARRAY(scratch, int, list.count);
  mesh->serial = NEW_ARRAY(pool, int, list.count);
  for (int wants_own = 1; wants_own >= 0; wants_own--) {
    mesh->owned_cells = mesh->cell_count;
    for (int i = 0; i < list.count; i++) {
      const bool is_own =
          owner_of(mesh, partition, list.level, list.serials[i]) == mesh->team->rank;
      if (is_own != wants_own) continue;
      in_order[i] = mesh->cell_count;
      mesh->serial[mesh->cell_count++] = list.serials[i];
    }
  }
  return in_order;
}

static void index_owned_cells(Pool *pool, Mesh *mesh, Partition partition) {
  const int shift = mesh->dim * (mesh->refinements - partition.level);
  mesh->partition_level = partition.level;
  mesh->first_owned = NEW_ARRAY(pool, int, partition.cell_count);
  for (int i = 0; i < partition.cell_count; i++) mesh->first_owned[i] = -1;
  for (int cell = 0; cell < mesh->owned_cells; cell += 1 << shift)
    mesh->first_owned[mesh->serial[cell] >> shift] = cell;
}

int owned_cell_with_serial(const Mesh *mesh, int serial) {
  const int shift = mesh->dim * (mesh->refinements - mesh->partition_level),
            first = mesh->first_owned[serial >> shift];
  return first < 0 ? -1 : first + serial % (1 << shift);
}

// The entities are numbered in the order in which the cells first meet them.
static void number_entities(Pool *pool, Pool *scratch, Mesh *mesh) {
  const Topology *base = &mesh->base->topology;
  const long per_cell = entities_per_cell(mesh->dim);
  int *local = NEW_ARRAY(scratch, int, refined_entity_count(base, mesh->refinements)); // plus 1
  mesh->entities = NEW_ARRAY(pool, int, mesh->cell_count *per_cell);
  mesh->frames = NEW_ARRAY(pool, unsigned char, mesh->cell_count *per_cell);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    RefinedCell refined;
    refine_topology(base, mesh->refinements, mesh->serial[cell], &refined);
    memcpy(mesh->frames + cell * per_cell, refined.frames, (size_t)per_cell);
    for (int e = 0; e < per_cell; e++) {
      int *known = &local[refined.entities[e]];
      if (!*known) *known = ++mesh->entity_count;
      mesh->entities[cell * per_cell + e] = *known - 1;
    }
  }
}

static void build_stars(Pool *pool, Mesh *mesh, const int *in_order) {
  const int per_cell = entities_per_cell(mesh->dim);
  int *start = mesh->star_start = NEW_ARRAY(pool, int, mesh->entity_count + 2);
  mesh->stars = NEW_ARRAY(pool, Incidence, (long)mesh->cell_count * per_cell);
  for (long i = 0; i < (long)mesh->cell_count * per_cell; i++) start[mesh->entities[i] + 2]++;
  for (int e = 0; e < mesh->entity_count; e++) start[e + 2] += start[e + 1];
  for (int i = 0; i < mesh->cell_count; i++)
    for (int e = 0; e < per_cell; e++)
      mesh->stars[start[cell_entities(mesh, in_order[i])[e] + 1]++] = (Incidence){in_order[i], e};
}

static void refine_maps(Pool *pool, Pool *scratch, Mesh *mesh) {
  const size_t size = (size_t)map_size(mesh->base->map);
  Descent *descent = descent_create(scratch, mesh->base, mesh->refinements);
  mesh->refined_maps = NEW_ARRAY(pool, double, (size_t)mesh->cell_count *size);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    memcpy(mesh->refined_maps + (size_t)cell * size, descend_to_cell(descent, mesh->serial[cell]),
           size * sizeof(double));
}

PetscSF forest_create(Pool *pool, Team *team, int roots, int leaves, PetscInt *places,
                      PetscSFNode *sources) {
  team_checkpoint(team);
  PetscSF forest;
  PETSC(PetscSFCreate(team->comm, &forest));
  petsc_own(pool, forest);
  PETSC(PetscSFSetGraph(forest, roots, leaves, places, PETSC_COPY_VALUES, sources,
                        PETSC_COPY_VALUES));
  return forest;
}

// From the [cell][entity] of each owned cell to those of its copies on other ranks.
static PetscSF incidence_forest(Pool *pool, const Mesh *mesh, Partition partition) {
  const int per_cell = entities_per_cell(mesh->dim), ghosts = mesh->cell_count - mesh->owned_cells,
            shift = mesh->dim * (mesh->refinements - partition.level);
  int *place = NEW_ARRAY(pool, int, partition.cell_count), // among its owner's
      *counts = NEW_ARRAY(pool, int, mesh->team->size);
  const CellList shared = all_cells(pool, mesh->base, partition.level);
  for (int i = 0; i < shared.count; i++)
    place[shared.serials[i]] = counts[partition.owner[shared.serials[i]]]++;
  PetscSFNode *sources = NEW_ARRAY(pool, PetscSFNode, (long)ghosts * per_cell);
  for (int i = 0; i < ghosts * per_cell; i++) {
    const int serial = mesh->serial[mesh->owned_cells + i / per_cell],
              cell = place[serial >> shift] << shift | serial % (1 << shift);
    sources[i] = (PetscSFNode){partition.owner[serial >> shift], cell * per_cell + i % per_cell};
  }
  return forest_create(pool, mesh->team, mesh->owned_cells * per_cell, ghosts * per_cell, NULL,
                       sources);
}

// Each rank claims the entities of its own cells, and the highest claim holds. One exchange settles
// those entities, whose whole stars a rank sees, and a second brings word of the others.
static const PetscSFNode *settle_claims(Pool *pool, const Mesh *mesh, Partition partition) {
  const long per_cell = entities_per_cell(mesh->dim), owned = mesh->owned_cells * per_cell,
             all = mesh->cell_count * per_cell;
  PetscSFNode *claims = NEW_ARRAY(pool, PetscSFNode, mesh->entity_count),
              *by_incidence = NEW_ARRAY(pool, PetscSFNode, all);
  PetscSF forest = incidence_forest(pool, mesh, partition);
  for (int e = 0; e < mesh->entity_count; e++) claims[e].rank = -1;
  for (long i = 0; i < owned; i++)
    claims[mesh->entities[i]] = (PetscSFNode){mesh->team->rank, mesh->entities[i]};
  for (int exchange = 0; exchange < 2; exchange++) {
    for (long i = 0; i < owned; i++) by_incidence[i] = claims[mesh->entities[i]];
    PETSC(PetscSFBcastBegin(forest, MPIU_2INT, by_incidence, by_incidence + owned, MPI_REPLACE));
    PETSC(PetscSFBcastEnd(forest, MPIU_2INT, by_incidence, by_incidence + owned, MPI_REPLACE));
    for (long i = owned; i < all; i++)
      if (by_incidence[i].rank > claims[mesh->entities[i]].rank)
        claims[mesh->entities[i]] = by_incidence[i];
  }
  return claims;
}

static void find_owners(Pool *pool, Pool *scratch, Mesh *mesh, Partition partition) {
  mesh->is_owned = NEW_ARRAY(pool, bool, mesh->entity_count);
  for (int e = 0; e < mesh->entity_count; e++) mesh->is_owned[e] = true;
  if (mesh->team->size == 1) return;
  const PetscSFNode *claims = settle_claims(scratch, mesh, partition);
  PetscInt *ghosts = NEW_ARRAY(scratch, PetscInt, mesh->entity_count);
  PetscSFNode *sources = NEW_ARRAY(scratch, PetscSFNode, mesh->entity_count);
  int count = 0;
  for (int e = 0; e < mesh->entity_count; e++) {
    if (claims[e].rank == mesh->team->rank) continue;
    mesh->is_owned[e] = false;
    ghosts[count] = e;
    sources[count++] = claims[e];
  }
  mesh->owners = forest_create(pool, mesh->team, mesh->entity_count, count, ghosts, sources);
}

const Mesh *mesh_create(Pool *pool, Team *team, const BaseMesh *base, int refinements) {
  Mesh *mesh = NEW(pool, Mesh);
  *mesh = (Mesh){.team = team, .base = base, .dim = base->map.dim, .refinements = refinements};
  Pool *scratch = pool_create(pool);
  const Partition partition = partition_create(scratch, team, base, refinements);
  const int *in_order = number_cells(pool, scratch, mesh, partition);
  index_owned_cells(pool, mesh, partition);
  number_entities(pool, scratch, mesh);
  build_stars(pool, mesh, in_order);
  if (refinements) refine_maps(pool, scratch, mesh);
  find_owners(pool, scratch, mesh, partition);
  team_checkpoint(team);
  pool_destroy(scratch);
  return mesh;
}

void mesh_copy_from_owners(const Mesh *mesh, int *by_entity) {
  if (!mesh->owners) return;
  PETSC(PetscSFBcastBegin(mesh->owners, MPI_INT, by_entity, by_entity, MPI_REPLACE));
  PETSC(PetscSFBcastEnd(mesh->owners, MPI_INT, by_entity, by_entity, MPI_REPLACE));
}
