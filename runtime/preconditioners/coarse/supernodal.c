#include "runtime/preconditioners/coarse/supernodal.h"

#if RIESZ_HAVE_CHOLMOD
#include "compiler/support/digest.h"
#include "runtime/preconditioners/coarse/gathered.h"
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

// By columns: with entries, the upper triangle of a symmetric matrix, and without them a pattern.
static cholmod_sparse sparse_matrix(int row_count, int column_count, int64_t *start, int64_t *rows,
                                    double *entries) {
  return (cholmod_sparse){.nrow = (size_t)row_count,
                          .ncol = (size_t)column_count,
                          .nzmax = (size_t)start[column_count],
                          .p = start,
                          .i = rows,
                          .x = entries,
                          .stype = entries != NULL,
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
  return sparse_matrix(size, size, start, rows, entries);
}

// A column for each cell, B. CHOLMOD orders B B^T, in which the vertices of a cell are neighbours.
static cholmod_sparse vertices_of_cells(Pool *pool, const GatheredProblem *problem) {
  const int corners = 1 << problem->dim;
  int64_t *start = NEW_ARRAY(pool, int64_t, problem->cell_count + 1),
          *rows = NEW_ARRAY(pool, int64_t, (long)problem->cell_count * corners), next = 0;
  int *last_cell = NEW_ARRAY(pool, int, problem->vertex_count); // from 1
  for (int cell = 0; cell < problem->cell_count; start[++cell] = next)
    for (int corner = 0; corner < corners; corner++) {
      const int vertex = problem->cells[cell].vertices[corner];
      if (last_cell[vertex] <= cell) rows[next++] = vertex; // a periodic cell can hold it twice
      last_cell[vertex] = cell + 1;
    }
  return sparse_matrix(problem->vertex_count, problem->cell_count, start, rows, NULL);
}

// Each DOF goes with the first of its entity's vertices, so a set of vertices that separates the
// mesh separates the DOFs too.
static int64_t *follow_vertices(Pool *pool, const GatheredProblem *problem,
                                const int64_t *vertex_order) {
  const int size = (int)matrix_rows(problem->matrix);
  int *places = NEW_ARRAY(pool, int, problem->vertex_count), *firsts = NEW_ARRAY(pool, int, size),
      *starts = NEW_ARRAY(pool, int, problem->vertex_count + 1);
  for (int v = 0; v < problem->vertex_count; v++) places[vertex_order[v]] = v;
  for (int dof = 0; dof < size; dof++) firsts[dof] = problem->vertex_count - 1;
  for (const GatheredCell *cell = problem->cells; cell < problem->cells + problem->cell_count;
       cell++)
    for (int corner = 0; corner < 1 << problem->dim; corner++)
      for (int along = 0; along < 1 << problem->dim; along++) {
        const int dof = cell->dofs[entity_through(corner, along)],
                  place = places[cell->vertices[corner]];
        if (dof >= 0 && place < firsts[dof]) firsts[dof] = place;
      }
  for (int dof = 0; dof < size; dof++) starts[firsts[dof] + 1]++;
  for (int v = 0; v < problem->vertex_count; v++) starts[v + 1] += starts[v];
  int64_t *order = NEW_ARRAY(pool, int64_t, size);
  for (int dof = 0; dof < size; dof++) order[starts[firsts[dof]]++] = dof;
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
static double analyse_dissected(Cholmod *c, const GatheredProblem *problem,
                                cholmod_sparse *matrix) {
  if (!problem->cells) return analyse(c, matrix, CHOLMOD_METIS, NULL, &c->rival);
  cholmod_sparse graph = vertices_of_cells(c->pool, problem);
  if (isinf(analyse(c, &graph, CHOLMOD_METIS, NULL, &c->rival))) return INFINITY;
  int64_t *order = follow_vertices(c->pool, problem, c->rival->Perm);
  return analyse(c, matrix, CHOLMOD_GIVEN, order, &c->rival);
}

static void choose_order(Cholmod *c, const GatheredProblem *problem, cholmod_sparse *matrix) {
  const double cost = analyse(c, matrix, CHOLMOD_AMD, NULL, &c->factor);
  const double vertices = problem->cells ? problem->vertex_count : (double)matrix->nrow;
  if (DISSECTION_GAIN * cost < DISSECTION_COST * vertices) return;
  if (analyse_dissected(c, problem, matrix) >= cost) return;
  cholmod_factor *better = c->rival;
  c->rival = c->factor;
  c->factor = better;
}

typedef struct {
  const TiledFactor *factor;
  PCFailedReason failure;
  double nonzeros;
  bool is_single;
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

static Solver keep_factor(Pool *pool, const Simd *simd, Cholmod *c, const double *diagonal) {
  const cholmod_factor *l = c->factor;
  const Supernodes nodes = {(int)l->n, (int)l->nsuper, l->super, l->pi, l->px, l->s, l->Perm, l->x};
  const int64_t *counts = l->ColCount;
  Solver solver = {0};
  for (int i = 0; i < nodes.size; i++) {
    solver.nonzeros += (double)counts[i];
    PETSC(PetscLogFlops((double)counts[i] * (double)counts[i]));
  }
  solver.is_single = solver.nonzeros >= LEAST_SINGLE_NONZEROS &&
                     estimate_least_eigenvalue(c, diagonal) >= LEAST_SINGLE_EIGENVALUE;
  solver.factor = tiled_factor_create(pool, simd->tiles, &nodes, diagonal, solver.is_single);
  return solver;
}

static Solver factor_problem(Pool *pool, Cholmod *c, const Simd *simd,
                             const GatheredProblem *problem) {
  double *diagonal = NEW_ARRAY(c->pool, double, matrix_rows(problem->matrix));
  cholmod_sparse upper = copy_matrix(c->pool, problem->matrix, diagonal);
  choose_order(c, problem, &upper);
  if (!c->factor || !c->factor->is_super) return (Solver){0};
  cholmod_l_factorize(&upper, c->factor, &c->common);
  if (c->common.status < CHOLMOD_OK) return (Solver){.failure = PC_FACTOR_OUTMEMORY};
  if (c->common.status == CHOLMOD_NOT_POSDEF)
    return (Solver){.failure = PC_FACTOR_NUMERIC_ZEROPIVOT};
  return keep_factor(pool, simd, c, diagonal);
}

SupernodalFactor factor_in_supernodes(Pool *pool, const Space *space, Mat matrix) {
  Team *team = space->mesh->team;
  Pool *scratch = pool_create(pool);
  const GatheredProblem problem = gather_problem(scratch, space, matrix);
  Solver *solver = NEW(pool, Solver);
  if (team->rank == 0)
    *solver = factor_problem(pool, start_cholmod(scratch), space->simd, &problem);
  pool_destroy(scratch);
  team_checkpoint(team);
  SupernodalFactor result = {.failure = (PCFailedReason)team_max(team, solver->failure),
                             .nonzeros = team_max(team, solver->nonzeros),
                             .is_single = team_any(team, solver->is_single)};
  if (result.nonzeros > 0)
    result.inverse = gathered_matrix(pool, team, own_rows(matrix), solve, solver);
  return result;
}

#else

SupernodalFactor factor_in_supernodes(Pool *pool, const Space *space, Mat matrix) {
  (void)pool, (void)space, (void)matrix;
  return (SupernodalFactor){0};
}

#endif
