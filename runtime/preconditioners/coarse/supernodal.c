#include "runtime/preconditioners/coarse/supernodal.h"

#if RIESZ_HAVE_CHOLMOD
#include "compiler/support/digest.h"
#include "runtime/preconditioners/coarse/tiled_factor.h"

#include <cholmod.h>

// Costs, in flops of the factorisation: of an entry of the factor over a typical run's solves, and
// of dissecting the mesh, for each vertex.
#define ENTRY_COST 600.0
#define DISSECTION_COST 2e5

// What dissection saves of the cost in the order of minimum degree, on a mesh where the two
// compete.
#define DISSECTION_GAIN 0.4

// A smaller factor stays in the cache, and gains nothing from single precision.
enum { LEAST_SINGLE_NONZEROS = 1 << 18 };

// If a matrix has a unit diagonal and the least eigenvalue l, rounding its factor to a relative e
// changes no energy by much more than e / sqrt(l): here a hundredth.
#define LEAST_SINGLE_EIGENVALUE 1e-10

typedef struct {
  Pool *pool;
  cholmod_common common;
  cholmod_factor *factor, *rival;
} Cholmod;

static void release(void *resource) {
  Cholmod *c = resource;
  cholmod_l_free_factor(&c->factor, &c->common);
  cholmod_l_free_factor(&c->rival, &c->common);
  cholmod_l_finish(&c->common);
}

static Cholmod *start_cholmod(Pool *pool) {
  Cholmod *c = NEW(pool, Cholmod);
  c->pool = pool;
  cholmod_l_start(&c->common);
  pool_defer(pool, release, c);
  c->common.print = 0;
  c->common.nmethods = 1;
  return c;
}

// The upper triangle of a symmetric matrix, by columns. Without entries it is a pattern.
static cholmod_sparse upper_triangle(int size, int64_t *start, int64_t *rows, double *entries) {
  return (cholmod_sparse){.nrow = (size_t)size,
                          .ncol = (size_t)size,
                          .nzmax = (size_t)start[size],
                          .p = start,
                          .i = rows,
                          .x = entries,
                          .stype = 1,
                          .itype = CHOLMOD_LONG,
                          .xtype = entries ? CHOLMOD_REAL : CHOLMOD_PATTERN,
                          .dtype = CHOLMOD_DOUBLE,
                          .packed = true};
}

static cholmod_sparse copy_matrix(Pool *pool, Mat matrix, double *diagonal) {
  const int size = (int)matrix_rows(matrix);
  MatInfo info;
  PETSC(MatGetInfo(matrix, MAT_LOCAL, &info));
  int64_t *start = NEW_ARRAY(pool, int64_t, size + 1),
          *rows = NEW_ARRAY(pool, int64_t, info.nz_used), next = 0;
  double *entries = NEW_ARRAY(pool, double, info.nz_used);
  for (int i = 0; i < size; start[++i] = next) {
    PetscInt count;
    const PetscInt *columns;
    const double *values;
    PETSC(MatGetRow(matrix, i, &count, &columns, &values));
    for (PetscInt e = 0; e < count && columns[e] <= i; e++) {
      rows[next] = columns[e];
      diagonal[i] = entries[next++] = values[e];
    }
    PETSC(MatRestoreRow(matrix, i, &count, &columns, &values));
  }
  return upper_triangle(size, start, rows, entries);
}

typedef struct {
  int count;
  int *entities, *numbers; // by vertex, and by entity
} Vertices;

static Vertices number_vertices(Pool *pool, const Mesh *mesh) {
  Vertices vertices = {.numbers = NEW_ARRAY(pool, int, mesh->entity_count)};
  for (int entity = 0; entity < mesh->entity_count; entity++) {
    if (entity_dimension(mesh, entity)) continue;
    vertices.numbers[entity] = vertices.count;
    *APPEND(pool, vertices.entities, vertices.count) = entity;
  }
  return vertices;
}

// Two vertices are neighbours if a cell has both.
static cholmod_sparse vertex_graph(Pool *pool, const Mesh *mesh, Vertices vertices) {
  const int corners = 1 << mesh->dim;
  int64_t *start = NEW_ARRAY(pool, int64_t, vertices.count + 1),
          *rows = NEW_ARRAY(pool, int64_t, (long)mesh->cell_count * corners * corners / 2),
          next = 0;
  int *listed_by = NEW_ARRAY(pool, int, vertices.count);
  for (int v = 0; v < vertices.count; start[++v] = next) {
    const int *star = &mesh->star_start[vertices.entities[v]];
    for (int s = star[0]; s < star[1]; s++)
      for (int corner = 0; corner < corners; corner++) {
        const int other =
            vertices.numbers[cell_entities(mesh, mesh->stars[s].cell)[entity_through(corner, 0)]];
        if (other >= v || listed_by[other] == v) continue;
        listed_by[other] = v;
        rows[next++] = other;
      }
  }
  return upper_triangle(vertices.count, start, rows, NULL);
}

// Each DOF goes with the first of its entity's vertices, so a set of vertices that separates the
// mesh separates the DOFs too. Those of cells' interiors come before all.
static int64_t *follow_vertices(Pool *pool, const Space *space, Vertices vertices,
                                const int64_t *vertex_order) {
  const Mesh *mesh = space->mesh;
  const int size = space_size(space, SPAN_WHOLE);
  int64_t *order = NEW_ARRAY(pool, int64_t, size), *next = order;
  bool *is_placed = NEW_ARRAY(pool, bool, size);
  for (int dof = space->owned_interface; dof < size; dof++) *next++ = dof;
  for (int v = 0; v < vertices.count; v++) {
    const int *star = &mesh->star_start[vertices.entities[vertex_order[v]]];
    for (const Incidence *at = mesh->stars + star[0]; at < mesh->stars + star[1]; at++)
      for (int along = 0; along < (1 << mesh->dim) - 1; along++) {
        if (count_axes(along) != space->element.k) continue;
        const int entity = entity_through(entity_first_corner(at->entity), along),
                  dof = space->entity_start[cell_entities(mesh, at->cell)[entity]];
        if (dof >= space->owned_interface || is_placed[dof]) continue;
        is_placed[dof] = true;
        *next++ = dof;
      }
  }
  return order;
}

// Returns the predicted cost. CHOLMOD falls back on minimum degree if it lacks the ordering.
static double analyse(Cholmod *c, cholmod_sparse *matrix, int ordering, int64_t *given,
                      cholmod_factor **factor) {
  cholmod_l_free_factor(factor, &c->common);
  c->common.method[0].ordering = ordering;
  *factor = cholmod_l_analyze_p(matrix, given, NULL, 0, &c->common);
  return *factor ? c->common.fl + ENTRY_COST * c->common.lnz : INFINITY;
}

// Nested dissection of the vertices is several times quicker than that of edges or faces.
static void choose_order(Cholmod *c, const Space *space, cholmod_sparse *matrix) {
  const Vertices vertices = number_vertices(c->pool, space->mesh);
  const double cost = analyse(c, matrix, CHOLMOD_AMD, NULL, &c->factor);
  if (DISSECTION_GAIN * cost < DISSECTION_COST * vertices.count) return;
  cholmod_sparse graph = vertex_graph(c->pool, space->mesh, vertices);
  if (isinf(analyse(c, &graph, CHOLMOD_METIS, NULL, &c->rival))) return;
  int64_t *order = follow_vertices(c->pool, space, vertices, c->rival->Perm);
  if (analyse(c, matrix, CHOLMOD_GIVEN, order, &c->rival) >= cost) return;
  cholmod_factor *better = c->rival;
  c->rival = c->factor;
  c->factor = better;
}

typedef struct {
  const TiledFactor *factor;
  double nonzeros;
} Solver;

static void solve(void *context, const double *r, double *x) {
  const Solver *solver = context;
  tiled_factor_solve(solver->factor, r, x);
  PETSC(PetscLogFlops(4 * solver->nonzeros));
}

// Of the matrix scaled to a unit diagonal, by one step of inverse iteration; or 0.
static double estimate_least_eigenvalue(Cholmod *c, const double *diagonal) {
  const size_t size = c->factor->n;
  double *r = NEW_ARRAY(c->pool, double, size), energy = 0, square = 0;
  for (size_t i = 0; i < size; i++) r[i] = sqrt(diagonal[i]) * hash_uniform(hash_mix(0, i));
  cholmod_dense right_side = {
      .nrow = size, .ncol = 1, .nzmax = size, .d = size, .x = r, .xtype = CHOLMOD_REAL};
  cholmod_dense *solution = cholmod_l_solve(CHOLMOD_A, c->factor, &right_side, &c->common);
  if (!solution) return 0;
  const double *x = solution->x;
  for (size_t i = 0; i < size; i++) {
    energy += r[i] * x[i];
    square += diagonal[i] * x[i] * x[i];
  }
  cholmod_l_free_dense(&solution, &c->common);
  return energy / square;
}

static SupernodalFactor keep_factor(Pool *pool, const Space *space, Cholmod *c,
                                    const double *diagonal) {
  const cholmod_factor *l = c->factor;
  const Supernodes nodes = {(int)l->n, (int)l->nsuper, l->super, l->pi, l->px, l->s, l->Perm, l->x};
  Solver *solver = NEW(pool, Solver);
  const int64_t *counts = l->ColCount;
  for (int i = 0; i < nodes.size; i++) {
    solver->nonzeros += (double)counts[i];
    PETSC(PetscLogFlops((double)counts[i] * (double)counts[i]));
  }
  const bool is_single = solver->nonzeros >= LEAST_SINGLE_NONZEROS &&
                         estimate_least_eigenvalue(c, diagonal) >= LEAST_SINGLE_EIGENVALUE;
  solver->factor = tiled_factor_create(pool, space->simd->tiles, &nodes, diagonal, is_single);
  return (SupernodalFactor){shell_matrix(pool, space->mesh->team, nodes.size, solve, solver),
                            PC_NOERROR, solver->nonzeros, is_single};
}

SupernodalFactor factor_in_supernodes(Pool *pool, const Space *space, Mat matrix) {
  Pool *scratch = pool_create(pool);
  Cholmod *c = start_cholmod(scratch);
  double *diagonal = NEW_ARRAY(scratch, double, matrix_rows(matrix));
  cholmod_sparse upper = copy_matrix(scratch, matrix, diagonal);
  choose_order(c, space, &upper);
  SupernodalFactor result = {0};
  if (c->factor && c->factor->is_super) {
    cholmod_l_factorize(&upper, c->factor, &c->common);
    if (c->common.status < CHOLMOD_OK) result.failure = PC_FACTOR_OUTMEMORY;
    else if (c->common.status == CHOLMOD_NOT_POSDEF) result.failure = PC_FACTOR_NUMERIC_ZEROPIVOT;
    else result = keep_factor(pool, space, c, diagonal);
  }
  pool_destroy(scratch);
  return result;
}

#else

SupernodalFactor factor_in_supernodes(Pool *pool, const Space *space, Mat matrix) {
  (void)pool, (void)space, (void)matrix;
  return (SupernodalFactor){0};
}

#endif
