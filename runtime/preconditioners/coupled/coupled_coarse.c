#include "runtime/preconditioners/coupled/coupled_coarse.h"

#include "runtime/operators/fields.h"
#include "runtime/parallel/events.h"
#include "runtime/preconditioners/coarse/cholesky.h"
#include "runtime/preconditioners/coarse/gathered.h"
#include "runtime/preconditioners/coarse/parent_space.h"
#include "runtime/strategy/shifts.h"

#include <float.h>

typedef struct {
  DegreeTransfer *transfer;
  Mat interpolation; // from the tetrahedra, if the factor is on those; else NULL
  KSP ksp;
  double row_scales[MAX_FIELDS];
  Vec r, x, parent_r, parent_x;
} CoupledCoarse;

static void solve(void *context, Vec r, Vec x) {
  const CoupledCoarse *c = context;
  degree_restrict(c->transfer, r, c->r);
  fields_scale(&c->transfer->coarse, c->row_scales, c->r);
  event_begin(EVENT_COARSE);
  if (c->interpolation) {
    PETSC(MatMultTranspose(c->interpolation, c->r, c->parent_r));
    PETSC(KSPSolve(c->ksp, c->parent_r, c->parent_x));
    PETSC(MatMult(c->interpolation, c->parent_x, c->x));
  } else {
    PETSC(KSPSolve(c->ksp, c->r, c->x));
  }
  event_end(EVENT_COARSE, 0, 0);
  degree_prolong(c->transfer, c->x, x);
}

static void configure_indefinite(PC pc, OperatorKind kind, const Team *team) {
#ifdef PETSC_HAVE_MUMPS
  (void)team;
  Mat factor;
  PETSC(PCSetType(pc, kind == OPERATOR_SELF_ADJOINT ? PCCHOLESKY : PCLU));
  PETSC(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  PETSC(PCFactorSetUpMatSolverType(pc));
  PETSC(PCFactorGetMatrix(pc, &factor));
  PETSC(MatMumpsSetIcntl(factor, 14, 100)); // per cent of room for pivoting
#else
  (void)kind;
  if (team->size > 1) {
    KSP copy;
    PETSC(PCSetType(pc, PCREDUNDANT));
    PETSC(PCRedundantGetKSP(pc, &copy));
    pc = krylov_preconditioner(copy);
  }
  PETSC(PCSetType(pc, PCLU));
  PETSC(PCFactorSetZeroPivot(pc, DBL_MIN));
#endif
}

// Returns its nonzeros, or -1 if the matrix has no factor.
static double factor_matrix(PC pc) {
  PCFailedReason reason;
  PetscBool has_factor;
  PETSC(PCSetUp(pc));
  PETSC(PCGetFailedReason(pc, &reason));
  if (reason == PC_FACTOR_OUTMEMORY)
    fail_environment("out of memory in the coupled coarse factor; lower it with -coupled_degree");
  if (reason != PC_NOERROR) return -1;
  PETSC(PetscObjectTypeCompareAny((PetscObject)pc, &has_factor, PCCHOLESKY, PCLU, ""));
  if (!has_factor) return 0;
  Mat factor;
  MatInfo info;
  PETSC(PCFactorGetMatrix(pc, &factor));
  PETSC(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  return info.nz_used;
}

// A floor under some block's mass shows that the operator may be singular.
double coupled_shift(const SolverPlan *plan) {
  for (int f = 0; f < MAX_FIELDS; f++)
    if (plan->mass[f].floor > 0) return RIGID_MOTION_SHIFT;
  return ROUNDING_SHIFT;
}

static void shift_diagonal(Pool *pool, const SolverPlan *plan, Mat matrix) {
  Vec diagonal;
  PETSC(MatCreateVecs(matrix, &diagonal, NULL));
  petsc_own(pool, diagonal);
  PETSC(MatGetDiagonal(matrix, diagonal));
  PETSC(VecScale(diagonal, coupled_shift(plan)));
  // The interior of a cell where a field does not live has an empty row.
  double *entries;
  PetscInt size;
  PETSC(VecGetLocalSize(diagonal, &size));
  PETSC(VecGetArray(diagonal, &entries));
  for (PetscInt i = 0; i < size; i++)
    if (entries[i] == 0) entries[i] = 1;
  PETSC(VecRestoreArray(diagonal, &entries));
  PETSC(MatDiagonalSet(matrix, diagonal, ADD_VALUES));
}

static Mat coarse_matrix(Pool *pool, const Discretisation *discretisation, CoupledCoarse *c,
                         FormSum sum) {
  if (!c->interpolation)
    return galerkin_matrix(pool, discretisation, sum, c->transfer, c->row_scales);
  Pool *scratch = pool_create(pool);
  Mat matrix = galerkin_product(
      pool, galerkin_matrix(scratch, discretisation, sum, c->transfer, c->row_scales),
      c->interpolation);
  pool_destroy(scratch);
  c->parent_r = vector_create(pool, discretisation->mesh->team, own_rows(matrix));
  c->parent_x = vector_like(pool, c->parent_r);
  return matrix;
}

static double set_up_factor(Pool *pool, const Discretisation *discretisation, CoupledCoarse *c,
                            CoupledProblem problem) {
  const Team *team = discretisation->mesh->team;
  Mat matrix = coarse_matrix(pool, discretisation, c, problem.sum);
  shift_diagonal(pool, discretisation->plan, matrix);
  if (problem.kind != OPERATOR_GENERAL)
    PETSC(MatSetOption(matrix, problem.kind == OPERATOR_POSITIVE ? MAT_SPD : MAT_SYMMETRIC,
                       PETSC_TRUE));
  c->ksp = krylov_create(pool, team, KSPPREONLY, matrix, "coupled_");
  PC pc = krylov_preconditioner(c->ksp);
  if (problem.kind == OPERATOR_POSITIVE) configure_cholesky(pc, team);
  else configure_indefinite(pc, problem.kind, team);
  PETSC(KSPSetFromOptions(c->ksp));
  return factor_matrix(pc);
}

Mat coupled_coarse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          CoupledProblem problem, SolverView *view) {
  Team *team = discretisation->mesh->team;
  PetscInt degree = problem.degree;
  PETSC(PetscOptionsGetInt(NULL, NULL, "-coupled_degree", &degree, NULL));
  if (degree != problem.degree)
    choices_add(&view->choices, "coupled degree", string_format(pool, "%d", (int)degree),
                "-coupled_degree overrides the plan's degree %d", problem.degree);
  if (degree < 1) return NULL;
  CoupledCoarse *c = NEW(pool, CoupledCoarse);
  c->transfer = degree_transfer_create(pool, layout, (int)degree);
  if (team_sum(team, c->transfer->coarse.size) == 0) return NULL;
  for (int f = 0; f < MAX_FIELDS; f++) c->row_scales[f] = discretisation->plan->row_scales[f];
  c->r = vector_create(pool, team, c->transfer->coarse.size);
  c->x = vector_like(pool, c->r);
  event_begin(EVENT_COARSE_SETUP);
  if (degree == 1 && discretisation->plan->coupled.is_on_tetrahedra)
    c->interpolation = parent_interpolation(pool, &c->transfer->coarse);
  const double nonzeros = set_up_factor(pool, discretisation, c, problem);
  event_end(EVENT_COARSE_SETUP, 0, 0);
  if (team_any(team, nonzeros < 0)) {
    choices_add(&view->choices, "coupled degree", "0",
                "the factor at degree %d broke down, so the cycles must do alone; expect more "
                "iterations, or none that converge",
                (int)degree);
    return NULL;
  }
  view->factor_nonzeros += nonzeros;
  PetscInt dofs;
  PETSC(VecGetSize(c->interpolation ? c->parent_r : c->r, &dofs));
  solver_view_add(view, c->ksp,
                  string_format(pool, "the true operator at degree %d%s: a factor of %ld DOFs",
                                (int)degree, c->interpolation ? " on the tetrahedra" : "",
                                (long)dofs));
  return vector_operator(pool, team, layout->size, solve, c);
}
