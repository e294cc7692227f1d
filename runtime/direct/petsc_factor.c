// Without MUMPS, the first rank factors the whole matrix with an LU that PETSc has.
#include "runtime/direct/sparse_factor.h"

#include "runtime/parallel/petsc_calls.h"

#include <float.h>

// PETSc's own LU does not pivot, so it comes last.
#if defined(PETSC_HAVE_SUITESPARSE)
#define BEST_PACKAGE MATSOLVERUMFPACK
#elif defined(PETSC_HAVE_SUPERLU)
#define BEST_PACKAGE MATSOLVERSUPERLU
#else
#define BEST_PACKAGE MATSOLVERPETSC
#endif

typedef struct {
  KSP ksp; // NULL on all ranks but the first
  Vec view, load;
} Solver;

// A matrix whose rows are all on the first rank.
static Mat assemble(Pool *pool, Team *team, const SparseMatrix *matrix) {
  PetscInt *rows = NEW_ARRAY(pool, PetscInt, matrix->count),
           *columns = NEW_ARRAY(pool, PetscInt, matrix->count);
  for (long i = 0; i < matrix->count; i++) {
    rows[i] = matrix->rows[i] - 1;
    columns[i] = matrix->columns[i] - 1;
  }
  team_checkpoint(team);
  const PetscInt size = team->rank ? 0 : matrix->size;
  Mat whole;
  PETSC(MatCreate(team->comm, &whole));
  petsc_own(pool, whole);
  PETSC(MatSetSizes(whole, size, size, matrix->size, matrix->size));
  PETSC(MatSetType(whole, MATAIJ));
  PETSC(MatSetPreallocationCOO(whole, matrix->count, rows, columns));
  PETSC(MatSetValuesCOO(whole, matrix->values, ADD_VALUES));
  return whole;
}

static void solve(void *solver, Dense vector) {
  const Solver *s = solver;
  if (!s->ksp) return;
  array_view_open(s->view, vector.entries);
  PETSC(VecCopy(s->view, s->load));
  PETSC(KSPSolve(s->ksp, s->load, s->view));
  array_view_close(s->view);
}

static void factor_alone(Pool *pool, Mat whole, Solver *s, SparseFactor *result) {
  const Team *alone = team_of_one(pool);
  Mat own, factor;
  PETSC(MatGetDiagonalBlock(whole, &own));
  s->ksp = krylov_create(pool, alone, KSPPREONLY, own, "direct_");
  s->view = array_view_create(pool, alone, (int)matrix_rows(own));
  s->load = vector_create(pool, alone, (int)matrix_rows(own));
  PC pc = krylov_preconditioner(s->ksp);
  PETSC(PCSetType(pc, PCLU));
  PETSC(PCFactorSetMatSolverType(pc, BEST_PACKAGE));
  PETSC(PCFactorSetZeroPivot(pc, DBL_MIN));
  PETSC(KSPSetFromOptions(s->ksp));
  PETSC(PCSetUp(pc));
  PCFailedReason reason;
  PETSC(PCGetFailedReason(pc, &reason));
  result->has_zero_pivot = reason != PC_NOERROR;
  if (result->has_zero_pivot) return;
  MatInfo info;
  PETSC(PCFactorGetMatrix(pc, &factor));
  PETSC(MatGetInfo(factor, MAT_LOCAL, &info));
  result->nonzeros = info.nz_used;
}

SparseFactor petsc_factor(Pool *pool, Team *team, SparseMatrix matrix) {
  Pool *scratch = pool_create(pool);
  Solver *solver = NEW(pool, Solver);
  SparseFactor result = {solve, solver, "PETSc's LU", .negative_count = -1};
  Mat whole = assemble(scratch, team, &matrix);
  if (team->rank == 0) factor_alone(pool, whole, solver, &result);
  team_checkpoint(team);
  result.has_zero_pivot = team_any(team, result.has_zero_pivot);
  result.nonzeros = team_sum(team, result.nonzeros);
  pool_destroy(scratch);
  return result;
}
