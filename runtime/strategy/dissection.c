#include "runtime/strategy/dissection.h"

#include "runtime/mesh/refine.h"
#include "runtime/parallel/petsc_calls.h"

#include <limits.h>
#include <math.h>

#if RIESZ_HAVE_CHOLMOD
#include <cholmod.h>
#endif

// The vertices of each cell, as the pattern of a matrix with a column a cell.
typedef struct {
  int vertex_count, cell_count;
  int *starts, *vertices;
} Incidences;

static const int *entities_of(const Dissection *d, int cell) {
  return d->entities + (long)cell * entities_per_cell(d->dim);
}

#if RIESZ_HAVE_CHOLMOD
static void order_vertices(Pool *pool, Incidences graph, int *order) {
  (void)pool;
  cholmod_common common;
  cholmod_start(&common);
  common.print = 0;
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_METIS; // it takes minimum degree if it lacks METIS
  common.supernodal = CHOLMOD_SIMPLICIAL;
  cholmod_sparse pattern = {.nrow = (size_t)graph.vertex_count,
                            .ncol = (size_t)graph.cell_count,
                            .nzmax = (size_t)graph.starts[graph.cell_count],
                            .p = graph.starts,
                            .i = graph.vertices,
                            .xtype = CHOLMOD_PATTERN,
                            .packed = true};
  cholmod_factor *factor = cholmod_analyze(&pattern, &common);
  const bool has_order = factor != NULL;
  if (has_order)
    for (int i = 0; i < graph.vertex_count; i++) order[i] = ((const int *)factor->Perm)[i];
  cholmod_free_factor(&factor, &common);
  cholmod_finish(&common);
  if (!has_order) fail_environment("out of memory while predicting the size of a factor");
}
#else
static void order_vertices(Pool *pool, Incidences graph, int *order) {
  const double zeros[MAX_CORNERS * MAX_CORNERS] = {0};
  PetscInt *room = NEW_ARRAY(pool, PetscInt, graph.vertex_count), corners[MAX_CORNERS];
  for (int i = 0; i < graph.starts[graph.cell_count]; i++)
    room[graph.vertices[i]] = PetscMin(room[graph.vertices[i]] + MAX_CORNERS, graph.vertex_count);
  Mat matrix;
  PETSC(MatCreateSeqAIJ(PETSC_COMM_SELF, graph.vertex_count, graph.vertex_count, 0, room, &matrix));
  petsc_own(pool, matrix);
  for (int cell = 0; cell < graph.cell_count; cell++) {
    const int count = graph.starts[cell + 1] - graph.starts[cell];
    for (int i = 0; i < count; i++) corners[i] = graph.vertices[graph.starts[cell] + i];
    PETSC(MatSetValues(matrix, count, corners, count, corners, zeros, INSERT_VALUES));
  }
  PETSC(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PETSC(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  IS rows, columns;
  const PetscInt *indices;
  PETSC(MatGetOrdering(matrix, MATORDERINGND, &rows, &columns));
  petsc_own(pool, columns);
  PETSC(ISGetIndices(petsc_own(pool, rows), &indices));
  for (int i = 0; i < graph.vertex_count; i++) order[i] = (int)indices[i];
  PETSC(ISRestoreIndices(rows, &indices));
}
#endif

// Numbers the vertices from 0, and notes each one's entity.
static Incidences list_vertices(Pool *pool, const Dissection *d, int *vertex_entities) {
  Incidences graph = {0, d->cell_count, NEW_ARRAY(pool, int, d->cell_count + 1),
                      NEW_ARRAY(pool, int, (long)d->cell_count << d->dim)};
  int *numbers = NEW_ARRAY(pool, int, d->entity_count),
      *last_cell = NEW_ARRAY(pool, int, d->entity_count), count = 0;
  for (int cell = 0; cell < d->cell_count; cell++) {
    for (int corner = 0; corner < 1 << d->dim; corner++) {
      const int entity = entities_of(d, cell)[entity_through(corner, 0)];
      if (!last_cell[entity]) vertex_entities[numbers[entity] = graph.vertex_count++] = entity;
      // A cell of a periodic mesh can hold a vertex twice.
      if (last_cell[entity] <= cell) graph.vertices[count++] = numbers[entity];
      last_cell[entity] = cell + 1;
    }
    graph.starts[cell + 1] = count;
  }
  return graph;
}

static void place_entities(Dissection *d) {
  for (int entity = 0; entity < d->entity_count; entity++) d->first_place[entity] = INT_MAX;
  for (int place = 0; place < d->vertex_count; place++) d->first_place[d->vertex_at[place]] = place;
  for (int cell = 0; cell < d->cell_count; cell++)
    for (int corner = 0; corner < 1 << d->dim; corner++) {
      const int *entities = entities_of(d, cell),
                place = d->first_place[entities[entity_through(corner, 0)]];
      for (int along = 1; along < 1 << d->dim; along++) {
        int *first = &d->first_place[entities[entity_through(corner, along)]];
        if (place < *first) *first = place;
      }
    }
}

const Dissection *dissection_create(Pool *pool, const BaseMesh *base, int refinements) {
  const int dim = base->map.dim, per_cell = entities_per_cell(dim);
  Dissection *d = NEW(pool, Dissection);
  *d = (Dissection){.dim = dim,
                    .refinements = refinements,
                    .cell_count = base->cell_count << dim * refinements,
                    .entity_count = (int)refined_entity_count(&base->topology, refinements)};
  d->entities = NEW_ARRAY(pool, int, (long)d->cell_count *per_cell);
  for (int cell = 0; cell < d->cell_count; cell++) {
    RefinedCell refined;
    refine_topology(&base->topology, refinements, cell, &refined);
    for (int e = 0; e < per_cell; e++)
      d->entities[(long)cell * per_cell + e] = (int)refined.entities[e];
  }
  Pool *scratch = pool_create(pool);
  int *vertex_entities = NEW_ARRAY(scratch, int, d->entity_count);
  const Incidences graph = list_vertices(scratch, d, vertex_entities);
  d->vertex_count = graph.vertex_count;
  d->vertex_at = NEW_ARRAY(pool, int, d->vertex_count);
  order_vertices(scratch, graph, d->vertex_at);
  for (int place = 0; place < d->vertex_count; place++)
    d->vertex_at[place] = vertex_entities[d->vertex_at[place]];
  d->first_place = NEW_ARRAY(pool, int, d->entity_count);
  place_entities(d);
  pool_destroy(scratch);
  return d;
}

// ---- Elimination

void fill_add_front(Fill *fill, double repeats, double pivots, double front) {
  fill->nonzeros += repeats * pivots * (front - (pivots - 1) / 2);
  fill->flops += repeats * (pow(front, 3) - pow(front - pivots, 3)) / 3;
  fill->largest_front = fmax(fill->largest_front, front);
}

// Entities that are all coupled to one another: a cell's, or what is left of a front.
typedef struct Clique {
  const int *entities;
  int count;
  const struct Clique *next;
} Clique;

typedef struct {
  Pool *pool;
  const Dissection *dissection;
  const double *unknowns;
  const Clique **waiting; // by the place of their first vertex
  int *front, size;       // the entities of the front, those eliminated from it included
  int *front_of, serial;  // by entity: the serial number of the last front that had it
  double rows;            // that the front has left
} Elimination;

static void postpone(const Elimination *e, const int *entities, int count) {
  int first = INT_MAX;
  for (int i = 0; i < count; i++) first = PetscMin(first, e->dissection->first_place[entities[i]]);
  if (count == 0) return;
  Clique *clique = NEW(e->pool, Clique);
  *clique = (Clique){entities, count, e->waiting[first]};
  e->waiting[first] = clique;
}

static void begin_front(Elimination *e, int place) {
  int left = 0;
  for (int i = 0; i < e->size; i++)
    if (e->dissection->first_place[e->front[i]] >= place) e->front[left++] = e->front[i];
  postpone(e, pool_copy(e->pool, e->front, (size_t)left, sizeof(int)), left);
  e->size = 0;
  e->rows = 0;
  e->serial++;
}

static void absorb(Elimination *e, const Clique *clique) {
  for (const int *entity = clique->entities; entity < clique->entities + clique->count; entity++) {
    if (e->front_of[*entity] == e->serial) continue;
    e->front_of[*entity] = e->serial;
    e->front[e->size++] = *entity;
    e->rows += e->unknowns[*entity];
  }
}

// A front goes on in place for as long as it holds the next vertex.
Fill dissection_fill(Pool *pool, const Dissection *d, const double *unknowns) {
  Pool *scratch = pool_create(pool);
  Elimination e = {.pool = scratch,
                   .dissection = d,
                   .unknowns = unknowns,
                   .waiting = NEW_ARRAY(scratch, const Clique *, d->vertex_count),
                   .front = NEW_ARRAY(scratch, int, d->entity_count),
                   .front_of = NEW_ARRAY(scratch, int, d->entity_count),
                   .serial = 1};
  double *pivots = NEW_ARRAY(scratch, double, d->vertex_count);
  for (int entity = 0; entity < d->entity_count; entity++)
    if (unknowns[entity] > 0) pivots[d->first_place[entity]] += unknowns[entity];
  for (int cell = 0; cell < d->cell_count; cell++)
    postpone(&e, entities_of(d, cell), entities_per_cell(d->dim));
  Fill fill = {0};
  for (int place = 0; place < d->vertex_count; place++) {
    if (e.front_of[d->vertex_at[place]] != e.serial) begin_front(&e, place);
    for (const Clique *clique = e.waiting[place]; clique; clique = clique->next) absorb(&e, clique);
    fill_add_front(&fill, 1, pivots[place], e.rows);
    e.rows -= pivots[place];
  }
  pool_destroy(scratch);
  return fill;
}
