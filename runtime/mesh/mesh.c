#include "runtime/mesh/mesh.h"

#include "runtime/mesh/refine.h"

#include <petscdmplex.h>
#include <stdlib.h>

// Our corners in DMPlex's order, which its closures keep.
static const int plex_corners[MAX_DIM + 1][MAX_CORNERS] = {
    [2] = {0, 1, 3, 2}, [3] = {0, 2, 3, 1, 4, 5, 7, 6}};

// With fewer cells a rank than this, a graph partitioner has nothing to gain and may fail.
enum { FEWEST_CELLS_TO_PARTITION = 8 };

typedef struct {
  DM dm;
  int *serial; // by point: its number in the undivided DMPlex, where vertices follow the cells
  int global_cells;
} Plex;

// Rank 0 holds the whole refined topology until it is distributed.
static DM undivided_plex(Pool *pool, const Mesh *mesh) {
  const int corners = 1 << mesh->dim;
  const CellList list =
      mesh->team->rank == 0 ? refine_topology(pool, mesh->base, mesh->refinements) : (CellList){0};
  PetscInt *cones = NEW_ARRAY(pool, PetscInt, (long)list.cell_count * corners);
  for (long i = 0; i < (long)list.cell_count * corners; i++)
    cones[i] = list.vertices[i - i % corners + plex_corners[mesh->dim][i % corners]];
  const double *no_coordinates = NEW_ARRAY(pool, double, (long)list.vertex_count * mesh->dim);
  team_checkpoint(mesh->team);
  DM dm;
  PETSC(DMPlexCreateFromCellListPetsc(mesh->team->comm, mesh->dim, list.cell_count,
                                      list.vertex_count, corners, PETSC_TRUE, cones, mesh->dim,
                                      no_coordinates, &dm));
  return petsc_own(pool, dm);
}

static PetscSF distribute(Pool *pool, const Team *team, Plex *plex) {
  PetscPartitioner partitioner;
  PetscSF migration;
  PETSC(DMPlexGetPartitioner(plex->dm, &partitioner));
  if (plex->global_cells < FEWEST_CELLS_TO_PARTITION * team->size)
    PETSC(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PETSC(PetscPartitionerSetFromOptions(partitioner));
  PETSC(DMSetBasicAdjacency(plex->dm, PETSC_FALSE, PETSC_TRUE));
  PETSC(DMPlexDistribute(plex->dm, 1, &migration, &plex->dm));
  petsc_own(pool, plex->dm);
  return petsc_own(pool, migration);
}

static Plex create_plex(Pool *pool, Mesh *mesh) {
  Plex plex = {undivided_plex(pool, mesh), NULL,
               mesh->base->cell_count << mesh->dim * mesh->refinements};
  PetscSF migration = mesh->team->size > 1 ? distribute(pool, mesh->team, &plex) : NULL;
  PetscInt point_count;
  PETSC(DMPlexGetChart(plex.dm, NULL, &point_count));
  mesh->entity_count = (int)point_count;
  plex.serial = NEW_ARRAY(pool, int, mesh->entity_count);
  const PetscInt *points = NULL;
  const PetscSFNode *sources = NULL;
  if (migration) PETSC(PetscSFGetGraph(migration, NULL, NULL, &points, &sources));
  for (int i = 0; i < mesh->entity_count; i++)
    plex.serial[points ? points[i] : i] = sources ? (int)sources[i].index : i;
  return plex;
}

static void find_owners(Pool *pool, Mesh *mesh, DM dm) {
  mesh->is_owned = NEW_ARRAY(pool, bool, mesh->entity_count);
  for (int e = 0; e < mesh->entity_count; e++) mesh->is_owned[e] = true;
  if (mesh->team->size == 1) return;
  PetscInt count;
  const PetscInt *ghosts;
  PETSC(DMGetPointSF(dm, &mesh->owners));
  PETSC(PetscObjectReference((PetscObject)mesh->owners));
  petsc_own(pool, mesh->owners);
  PETSC(PetscSFGetGraph(mesh->owners, NULL, &count, &ghosts, NULL));
  for (int i = 0; i < count; i++) mesh->is_owned[ghosts ? ghosts[i] : i] = false;
}

typedef struct {
  int serial, point, cell;
} PlexCell;

static int compare_serials(const void *a, const void *b) {
  return ((const PlexCell *)a)->serial - ((const PlexCell *)b)->serial;
}

// In the order of the undivided mesh, and numbered with this rank's own first.
static const PlexCell *order_cells(Pool *pool, Mesh *mesh, const Plex *plex) {
  PlexCell *cells = NEW_ARRAY(pool, PlexCell, mesh->entity_count);
  for (int point = 0; point < mesh->entity_count; point++) {
    if (plex->serial[point] >= plex->global_cells) continue;
    cells[mesh->cell_count++] = (PlexCell){plex->serial[point], point, 0};
    mesh->owned_cells += mesh->is_owned[point];
  }
  qsort(cells, (size_t)mesh->cell_count, sizeof *cells, compare_serials);
  for (int i = 0, owned = 0, ghost = mesh->owned_cells; i < mesh->cell_count; i++)
    cells[i].cell = mesh->is_owned[cells[i].point] ? owned++ : ghost++;
  return cells;
}

// A closure lists points from the cell down to its vertices. Going back up, a point spans its cone.
static void read_closure(Mesh *mesh, const Plex *plex, PlexCell at, int *local_entity) {
  const int corners = 1 << mesh->dim;
  PetscInt size, *closure = NULL;
  PETSC(DMPlexGetTransitiveClosure(plex->dm, at.point, PETSC_TRUE, &size, &closure));
  if (size != integer_power(3, mesh->dim))
    fail_environment("DMPlex gave a cell %d entities", (int)size);
  for (int i = (int)size - 1; i >= 0; i--) {
    const int point = (int)closure[2 * i];
    if (i >= size - corners) {
      const int corner = plex_corners[mesh->dim][i - (size - corners)];
      mesh->vertices[(long)at.cell * corners + corner] = plex->serial[point] - plex->global_cells;
      local_entity[point] = entity_through(corner, 0);
    } else {
      PetscInt cone_size;
      const PetscInt *cone;
      PETSC(DMPlexGetConeSize(plex->dm, point, &cone_size));
      PETSC(DMPlexGetCone(plex->dm, point, &cone));
      const int first = entity_first_corner(local_entity[cone[0]]);
      int along = 0;
      for (int j = 0; j < cone_size; j++)
        along |= entity_axes(local_entity[cone[j]]) |
                 (first ^ entity_first_corner(local_entity[cone[j]]));
      local_entity[point] = entity_through(first, along);
    }
    mesh->entities[(long)at.cell * size + local_entity[point]] = point;
  }
  PETSC(DMPlexRestoreTransitiveClosure(plex->dm, at.point, PETSC_TRUE, &size, &closure));
}

static void build_stars(Pool *pool, Mesh *mesh, const PlexCell *cells) {
  const int per_cell = integer_power(3, mesh->dim);
  int *start = mesh->star_start = NEW_ARRAY(pool, int, mesh->entity_count + 2);
  mesh->stars = NEW_ARRAY(pool, Incidence, (long)mesh->cell_count * per_cell);
  for (long i = 0; i < (long)mesh->cell_count * per_cell; i++) start[mesh->entities[i] + 2]++;
  for (int e = 0; e < mesh->entity_count; e++) start[e + 2] += start[e + 1];
  for (int i = 0; i < mesh->cell_count; i++)
    for (int e = 0; e < per_cell; e++)
      mesh->stars[start[cell_entities(mesh, cells[i].cell)[e] + 1]++] =
          (Incidence){cells[i].cell, e};
}

const Mesh *mesh_create(Pool *pool, Team *team, const BaseMesh *base, int refinements) {
  Mesh *mesh = NEW(pool, Mesh);
  *mesh = (Mesh){.team = team, .base = base, .dim = base->map.dim, .refinements = refinements};
  Pool *scratch = pool_create(pool);
  const Plex plex = create_plex(scratch, mesh);
  find_owners(pool, mesh, plex.dm);
  const PlexCell *cells = order_cells(scratch, mesh, &plex);

  const long count = mesh->cell_count, size = map_size(base->map), facets = 2L * mesh->dim;
  mesh->serial = NEW_ARRAY(pool, int, count);
  mesh->vertices = NEW_ARRAY(pool, int, count << mesh->dim);
  mesh->entities = NEW_ARRAY(pool, int, count *integer_power(3, mesh->dim));
  mesh->maps = NEW_ARRAY(pool, double, count *size);
  mesh->facets = NEW_ARRAY(pool, Facet, count * facets);
  int *local_entity = NEW_ARRAY(scratch, int, mesh->entity_count);
  Descent *descent = descent_create(scratch, base, refinements);
  for (const PlexCell *at = cells; at < cells + count; at++) {
    mesh->serial[at->cell] = at->serial;
    read_closure(mesh, &plex, *at, local_entity);
    descend_to_cell(descent, at->serial, mesh->maps + at->cell * size,
                    mesh->facets + at->cell * facets);
  }
  build_stars(pool, mesh, cells);
  team_checkpoint(team);
  pool_destroy(scratch);
  return mesh;
}

void mesh_copy_from_owners(const Mesh *mesh, int *by_entity) {
  if (!mesh->owners) return;
  PETSC(PetscSFBcastBegin(mesh->owners, MPI_INT, by_entity, by_entity, MPI_REPLACE));
  PETSC(PetscSFBcastEnd(mesh->owners, MPI_INT, by_entity, by_entity, MPI_REPLACE));
}
