#include "runtime/preconditioners/patches/centres.h"

#include "runtime/mesh/disjoint_sets.h"
#include "runtime/preconditioners/patches/ties.h"

// A patch that is no column needs an exact factor, which costs about its DOFs to the power 2.
enum { MOST_DOFS_OF_A_SHEET = 50000 };

enum { NONE = -1 };

typedef struct {
  DisjointSets sets;
  bool *is_branched; // by root
  int (*next_to)[2]; // in a column: its neighbours, or NONE
} Clusters;

static Clusters clusters_create(Pool *pool, int count) {
  const Clusters c = {disjoint_sets_create(pool, count), NEW_ARRAY(pool, bool, count),
                      pool_allocate(pool, (size_t)count, sizeof(int[2]))};
  for (int e = 0; e < count; e++) c.next_to[e][0] = c.next_to[e][1] = NONE;
  return c;
}

static int cluster_size(Clusters c, int entity) { return c.sets.size[set_root(c.sets, entity)]; }

static bool is_end(Clusters c, int entity) { return c.next_to[entity][1] == NONE; }

static void join(Clusters c, Tie tie, bool may_branch) {
  const int a = tie.ends[0], b = tie.ends[1], root = set_root(c.sets, a),
            other = set_root(c.sets, b);
  if (c.next_to[a][0] == b || c.next_to[a][1] == b) return;
  const bool extends_column = root != other && is_end(c, a) && is_end(c, b);
  if (!extends_column && !may_branch) return;
  if (extends_column) {
    c.next_to[a][c.next_to[a][0] != NONE] = b;
    c.next_to[b][c.next_to[b][0] != NONE] = a;
  }
  const bool is_branched = c.is_branched[root] || c.is_branched[other] || !extends_column;
  unite_sets(c.sets, a, b);
  c.is_branched[set_root(c.sets, a)] = is_branched;
}

// Joins the admitted entities by all their ties. Where that gives too large a sheet, only the
// columns in it are formed.
static Clusters cluster(Pool *pool, const Space *space, Ties ties, const bool *is_admitted) {
  const int count = space->mesh->entity_count;
  const Clusters all = clusters_create(pool, count), kept = clusters_create(pool, count);
  const Tie *end = ties.ties + ties.count;
  for (const Tie *tie = ties.ties; tie < end; tie++)
    if (is_admitted[tie->ends[0]] && is_admitted[tie->ends[1]]) join(all, *tie, true);
  const int most = MOST_DOFS_OF_A_SHEET / (space->interface_size / 2);
  for (const Tie *tie = ties.ties; tie < end; tie++) {
    if (!is_admitted[tie->ends[0]] || !is_admitted[tie->ends[1]]) continue;
    join(kept, *tie, cluster_size(all, tie->ends[0]) <= most);
  }
  return kept;
}

// The entities whose whole stars this rank sees.
static bool *find_seen(Pool *pool, const Mesh *mesh) {
  bool *is_seen = pool_copy(pool, mesh->is_owned, (size_t)mesh->entity_count, sizeof(bool));
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    for (int e = 0; e < integer_power(3, mesh->dim); e++)
      is_seen[cell_entities(mesh, cell)[e]] = true;
  return is_seen;
}

// By entity: the greatest of the ranks' values.
static int *greatest_over_ranks(Pool *pool, const Mesh *mesh, const int *values) {
  int *greatest = pool_copy(pool, values, (size_t)mesh->entity_count, sizeof(int));
  team_checkpoint(mesh->team);
  PETSC(PetscSFReduceBegin(mesh->owners, MPI_INT, values, greatest, MPI_MAX));
  PETSC(PetscSFReduceEnd(mesh->owners, MPI_INT, values, greatest, MPI_MAX));
  mesh_copy_from_owners(mesh, greatest);
  return greatest;
}

// A tied entity goes to the rank that sees the most of its cluster, and any other to its owner.
static const bool *claim_centres(Pool *pool, const Space *space, Ties ties) {
  const Mesh *mesh = space->mesh;
  const Team *team = mesh->team;
  if (team->size == 1 || !team_any(team, ties.count > 0)) return mesh->is_owned;
  bool *is_mine = find_seen(pool, mesh);
  const Clusters seen = cluster(pool, space, ties, is_mine);
  int *bids = NEW_ARRAY(pool, int, mesh->entity_count);
  for (int e = 0; e < mesh->entity_count; e++) {
    const int size = cluster_size(seen, e);
    if (size > 1) bids[e] = size * team->size + team->rank;
  }
  const int *best = greatest_over_ranks(pool, mesh, bids);
  for (int e = 0; e < mesh->entity_count; e++)
    is_mine[e] = best[e] ? best[e] == bids[e] : mesh->is_owned[e];
  return is_mine;
}

// The neighbour in a column that is not `previous`.
static int step_on(Clusters c, int entity, int previous) {
  return c.next_to[entity][c.next_to[entity][0] == previous];
}

// Lists the column that holds `entity`, from one of its ends.
static void list_column(Clusters c, int entity, int *centres) {
  int at = entity, previous = c.next_to[entity][1];
  while (!is_end(c, at)) {
    const int next = step_on(c, at, previous);
    previous = at;
    at = next;
  }
  for (previous = NONE; at != NONE;) {
    const int next = step_on(c, at, previous);
    *centres++ = previous = at;
    at = next;
  }
}

typedef struct {
  Clusters clusters;
  PatchList list;
  int centre_count;
  int *next_place; // by root: where its next centre goes, plus one; 0 before its patch is begun
} Lister;

static void add_centre(Lister *l, int entity) {
  const Clusters c = l->clusters;
  const int root = set_root(c.sets, entity);
  if (!l->next_place[root]) {
    l->list.patches[l->list.count++] = (Patch){.first_centre = l->centre_count,
                                               .centre_count = c.sets.size[root],
                                               .is_column = !c.is_branched[root]};
    if (!c.is_branched[root]) list_column(c, entity, l->list.centres + l->centre_count);
    l->next_place[root] = l->centre_count + 1;
    l->centre_count += c.sets.size[root];
  }
  if (c.is_branched[root]) l->list.centres[l->next_place[root]++ - 1] = entity;
}

// This rank's centres in the order of their first cells, so that consecutive ones are neighbours.
static int *order_centres(Pool *pool, const Mesh *mesh, int centre_dim, const bool *is_mine,
                          int *count) {
  int *centres = NEW_ARRAY(pool, int, mesh->entity_count);
  const EntitySet of_dim = entities_of_dimension(mesh->dim, centre_dim);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (EntitySet rest = of_dim; rest; rest &= rest - 1) {
      const int e = first_entity(rest), entity = cell_entities(mesh, cell)[e];
      const Incidence home = entity_home(mesh, entity);
      if (is_mine[entity] && home.cell == cell && home.entity == e) centres[(*count)++] = entity;
    }
  return centres;
}

PatchList list_patches(Pool *pool, const Space *space, Diagonals diagonals, int centre_dim) {
  const Mesh *mesh = space->mesh;
  Pool *scratch = pool_create(pool);
  const Ties ties = find_ties(scratch, space, diagonals, centre_dim);
  team_checkpoint(mesh->team);
  const bool *is_mine = claim_centres(scratch, space, ties);
  int count = 0;
  const int *centres = order_centres(scratch, mesh, centre_dim, is_mine, &count);
  Lister l = {.clusters = cluster(scratch, space, ties, is_mine),
              .list = {.centre_dim = centre_dim,
                       .patches = NEW_ARRAY(pool, Patch, count),
                       .centres = NEW_ARRAY(pool, int, count)},
              .next_place = NEW_ARRAY(scratch, int, mesh->entity_count)};
  for (int i = 0; i < count; i++) add_centre(&l, centres[i]);
  pool_destroy(scratch);
  return l.list;
}
