#include "runtime/mesh/partition.h"

#include "runtime/mesh/disjoint_sets.h"
#include "runtime/mesh/refine.h"
#include "runtime/parallel/petsc_calls.h"

#include <dlfcn.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#if defined(PETSC_HAVE_PTSCOTCH) || defined(PETSC_HAVE_PARMETIS) || defined(PETSC_HAVE_CHACO)
#define HAS_GRAPH_PARTITIONER true
#else
#define HAS_GRAPH_PARTITIONER false
#endif

enum {
  FEWEST_STACKS_TO_PARTITION =
      8,                   // a rank; below it a graph partitioner gains nothing, and may fail
  CELLS_FOR_BALANCE = 512, // a rank
};

// A cell is thin along an axis that is shorter than this share of its longest.
#define THIN (1 / 3.0)

// Two cells, or later two stacks, that share a facet.
typedef struct {
  int ends[2];
  double thickness; // the greater of theirs across the facet, each as a share of its longest axis
} Contact;

// The graph's vertices are stacks of thin cells, and other cells alone.
typedef struct {
  int cell_count, stack_count, contact_count;
  Contact *contacts;
  int *stack;   // by cell
  int *weights; // by stack: its cells
} StackGraph;

static double relative_thickness(const BaseMesh *base, int cell, int axis) {
  const double *map = base_cell_map(base, cell);
  double squares[MAX_DIM] = {0};
  for (int a = 0; a < base->map.dim; a++)
    for (int c = 0; c < base->map.dim; c++)
      squares[a] += pow(map[c * map_nodes(base->map) + integer_power(base->map.degree + 1, a)], 2);
  return sqrt(squares[axis] / fmax(squares[0], fmax(squares[1], squares[2])));
}

static void find_contacts(Pool *pool, const BaseMesh *base, int level, StackGraph *g) {
  const int dim = base->map.dim, facets = 2 * dim;
  int *first_side = NEW_ARRAY(pool, int, refined_entity_count(&base->topology, level)); // plus 1
  g->contacts = NEW_ARRAY(pool, Contact, 2L * dim * g->cell_count);
  for (int cell = 0; cell < g->cell_count; cell++) {
    RefinedCell refined;
    refine_topology(&base->topology, level, cell, &refined);
    for (int f = 0; f < facets; f++) {
      int *known = &first_side[refined.entities[facet_entity(dim, f)]];
      const int side = *known - 1, other = side / facets;
      *known = 1 + facets * cell + f;
      if (side < 0) continue;
      g->contacts[g->contact_count++] =
          (Contact){{cell, other},
                    fmax(relative_thickness(base, cell >> dim * level, f / 2),
                         relative_thickness(base, other >> dim * level, side % facets / 2))};
    }
  }
}

static int compare_ends(const void *first, const void *second) {
  const int *a = ((const Contact *)first)->ends, *b = ((const Contact *)second)->ends;
  return a[0] != b[0] ? a[0] - b[0] : a[1] - b[1];
}

static int compare_thickness(const void *first, const void *second) {
  const double a = ((const Contact *)first)->thickness, b = ((const Contact *)second)->thickness;
  return a != b ? (a > b) - (a < b) : compare_ends(first, second);
}

// The thinnest cells are joined first, and no stack outgrows a rank's share.
static void find_stacks(Pool *pool, int ranks, StackGraph *g) {
  Contact *thin = NEW_ARRAY(pool, Contact, g->contact_count);
  int thin_count = 0;
  for (int i = 0; i < g->contact_count; i++)
    if (g->contacts[i].thickness < THIN) thin[thin_count++] = g->contacts[i];
  qsort(thin, (size_t)thin_count, sizeof *thin, compare_thickness);
  const DisjointSets sets = disjoint_sets_create(pool, g->cell_count);
  for (int i = 0; i < thin_count; i++) {
    const int a = set_root(sets, thin[i].ends[0]), b = set_root(sets, thin[i].ends[1]);
    if (sets.size[a] + sets.size[b] <= g->cell_count / ranks) unite_sets(sets, a, b);
  }
  g->stack = NEW_ARRAY(pool, int, g->cell_count);
  g->weights = NEW_ARRAY(pool, int, g->cell_count);
  for (int cell = 0; cell < g->cell_count; cell++)
    if (set_root(sets, cell) == cell) g->stack[cell] = g->stack_count++;
  for (int cell = 0; cell < g->cell_count; cell++) {
    g->stack[cell] = g->stack[set_root(sets, cell)];
    g->weights[g->stack[cell]]++;
  }
}

// Leaves the contacts between different stacks, sorted, and once in each direction.
static void contract(StackGraph *g) {
  Contact *contacts = g->contacts;
  const int count = g->contact_count;
  for (int i = 0; i < count; i++) {
    const int a = g->stack[contacts[i].ends[0]], b = g->stack[contacts[i].ends[1]];
    contacts[i] = (Contact){{a, b}, 0};
    contacts[count + i] = (Contact){{b, a}, 0};
  }
  qsort(contacts, 2 * (size_t)count, sizeof *contacts, compare_ends);
  int kept = 0;
  for (int i = 0; i < 2 * count; i++)
    if (contacts[i].ends[0] != contacts[i].ends[1] &&
        (kept == 0 || compare_ends(&contacts[kept - 1], &contacts[i]) != 0))
      contacts[kept++] = contacts[i];
  g->contact_count = kept;
}

// The matrix takes over its arrays.
static Mat adjacency_matrix(Pool *pool, const StackGraph *g) {
  PetscInt *starts, *columns;
  PETSC(PetscCalloc1(g->stack_count + 1, &starts));
  PETSC(PetscMalloc1(g->contact_count, &columns));
  for (int i = 0; i < g->contact_count; i++) {
    starts[g->contacts[i].ends[0] + 1]++;
    columns[i] = g->contacts[i].ends[1];
  }
  for (int i = 0; i < g->stack_count; i++) starts[i + 1] += starts[i];
  Mat matrix;
  PETSC(MatCreateMPIAdj(PETSC_COMM_SELF, g->stack_count, g->stack_count, starts, columns, NULL,
                        &matrix));
  return petsc_own(pool, matrix);
}

static void cut_graph(Pool *pool, const StackGraph *g, int ranks, int *by_stack) {
  MatPartitioning partitioning;
  PETSC(MatPartitioningCreate(PETSC_COMM_SELF, &partitioning));
  petsc_own(pool, partitioning);
  PETSC(MatPartitioningSetAdjacency(partitioning, adjacency_matrix(pool, g)));
  PETSC(MatPartitioningSetNParts(partitioning, ranks));
  PetscInt *weights;
  PETSC(PetscMalloc1(g->stack_count, &weights));
  for (int i = 0; i < g->stack_count; i++) weights[i] = g->weights[i];
  PETSC(MatPartitioningSetVertexWeights(partitioning, weights));
  PETSC(MatPartitioningSetFromOptions(partitioning));
  IS parts;
  const PetscInt *indices;
  PETSC(MatPartitioningApply(partitioning, &parts));
  PETSC(ISGetIndices(petsc_own(pool, parts), &indices));
  for (int i = 0; i < g->stack_count; i++) by_stack[i] = (int)indices[i];
  PETSC(ISRestoreIndices(parts, &indices));
}

static void cut_in_order(const StackGraph *g, int ranks, int *by_stack) {
  for (long i = 0, before = 0; i < g->stack_count; before += g->weights[i++])
    by_stack[i] = (int)((2 * before + g->weights[i]) * ranks / (2L * g->cell_count));
}

// Debian's PETSc with 64-bit indices loads a Scotch with 32-bit ones, which then overruns its
// arrays.
static bool can_cut_graphs(void) {
  void *address = dlsym(RTLD_DEFAULT, "SCOTCH_numSizeof");
  int (*scotch_index_size)(void);
  memcpy(&scotch_index_size, &address, sizeof scotch_index_size);
  return HAS_GRAPH_PARTITIONER && (!address || scotch_index_size() == sizeof(PetscInt));
}

static void choose_owners(Pool *pool, const BaseMesh *base, int level, int ranks, int *owner) {
  Pool *scratch = pool_create(pool);
  StackGraph g = {.cell_count = base->cell_count << base->map.dim * level};
  find_contacts(scratch, base, level, &g);
  find_stacks(scratch, ranks, &g);
  contract(&g);
  int *by_stack = NEW_ARRAY(scratch, int, g.stack_count);
  if (can_cut_graphs() && g.contact_count && g.stack_count >= FEWEST_STACKS_TO_PARTITION * ranks)
    cut_graph(scratch, &g, ranks, by_stack);
  else cut_in_order(&g, ranks, by_stack);
  for (int cell = 0; cell < g.cell_count; cell++) owner[cell] = by_stack[g.stack[cell]];
  pool_destroy(scratch);
}

Partition partition_create(Pool *pool, Team *team, const BaseMesh *base, int refinements) {
  Partition partition = {.cell_count = base->cell_count};
  while (partition.level < refinements && partition.cell_count / team->size < CELLS_FOR_BALANCE) {
    partition.level++;
    partition.cell_count <<= base->map.dim;
  }
  int *owner = NEW_ARRAY(pool, int, partition.cell_count);
  partition.owner = owner;
  if (team->size == 1) return partition;
  if (team->rank == 0) choose_owners(pool, base, partition.level, team->size, owner);
  team_checkpoint(team);
  MPI_Bcast(owner, partition.cell_count, MPI_INT, 0, team->comm);
  return partition;
}
