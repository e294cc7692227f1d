#include "runtime/preconditioners/coarse/coarse.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/coarse/amg.h"
#include "runtime/preconditioners/coarse/cholesky.h"
#include "runtime/preconditioners/coarse/gathered.h"
#include "runtime/preconditioners/coarse/gmg.h"
#include "runtime/preconditioners/coarse/parent_solver.h"
#include "runtime/spaces/transfer.h"
#include "runtime/strategy/shifts.h"

// A potential with no derivative, as on a torus with one vertex, has an empty row, which gets a 1.
static void shift_diagonal(Pool *pool, Mat matrix, double shift) {
  Vec diagonal;
  PETSC(MatCreateVecs(matrix, &diagonal, NULL));
  petsc_own(pool, diagonal);
  PETSC(MatGetDiagonal(matrix, diagonal));
  PetscInt size;
  double *entries;
  PETSC(VecGetLocalSize(diagonal, &size));
  PETSC(VecGetArray(diagonal, &entries));
  for (PetscInt i = 0; i < size; i++) entries[i] = entries[i] == 0 ? 1 : shift * entries[i];
  PETSC(VecRestoreArray(diagonal, &entries));
  PETSC(MatDiagonalSet(matrix, diagonal, ADD_VALUES));
}

// Returns a description, and in `factored` the level that Cholesky solves, if there is one.
static const char *configure(Pool *pool, KSP ksp, const Space *space, Mat matrix,
                             CoarseMethod method, Bottom *factored) {
  const Mesh *mesh = space->mesh;
  PC pc = krylov_preconditioner(ksp);
  PETSC(KSPSetType(ksp, KSPPREONLY));
  const char *amg = method == COARSE_AMG ? configure_amg(pool, pc, space) : NULL;
  if (amg) return amg;
  if (method == COARSE_GMG && mesh->refinements) {
    const Bottom bottom = configure_gmg(pool, pc, space, matrix);
    return string_format(pool, "geometric multigrid over %s",
                         configure(pool, bottom.ksp, bottom.space, NULL,
                                   bottom_coarse_method(mesh->base), factored));
  }
  configure_cholesky(pc, mesh->team);
  PETSC(PetscObjectReference((PetscObject)ksp));
  *factored = (Bottom){petsc_own(pool, ksp), space};
  return "Cholesky";
}

typedef struct {
  KSP ksp;
  Vec right_side, solution;
  double flops; // of a solve by MUMPS, for which PETSc counts a factorisation; else 0
} PlainSolver;

static void solve_plainly(void *context, const double *r, double *x) {
  const PlainSolver *s = context;
  array_view_open(s->right_side, r);
  array_view_open(s->solution, x);
  const double before = flops_so_far();
  PETSC(KSPSolve(s->ksp, s->right_side, s->solution));
  if (s->flops > 0) correct_flops(before + s->flops);
  array_view_close(s->right_side);
  array_view_close(s->solution);
}

// Multigrid reads a level's options only as it sets up. If an option has replaced the multigrid,
// the level has lost its matrix.
static double factor_level(Pool *pool, Bottom level) {
  PC pc = krylov_preconditioner(level.ksp);
  PetscBool has_matrix;
  PETSC(PCGetOperatorsSet(pc, NULL, &has_matrix));
  if (!has_matrix) return 0;
  PETSC(PCSetFromOptions(pc));
  return factor_cholesky(pool, pc, level.space);
}

Mat plain_solver(Pool *pool, const Space *space, Mat matrix, PlainRequest request,
                 SolverView *view) {
  const Team *team = space->mesh->team;
  const int size = own_rows(matrix);
  shift_diagonal(pool, matrix, request.shift);
  PETSC(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  PlainSolver *s = NEW(pool, PlainSolver);
  // Registered after all that it refers to, the KSP is released before it.
  Pool *parts = pool_create(pool);
  *s = (PlainSolver){krylov_create(pool, team, KSPPREONLY, matrix, request.prefix),
                     array_view_create(pool, team, size), array_view_create(pool, team, size), 0};
  Bottom factored = {0};
  const char *name = configure(parts, s->ksp, space, matrix, request.method, &factored);
  PETSC(KSPSetFromOptions(s->ksp));
  const double nonzeros = factored.ksp ? factor_level(parts, factored) : 0;
  PETSC(KSPSetUp(s->ksp));
  view->factor_nonzeros += nonzeros;
  if (team->size > 1) s->flops = 4 * nonzeros / team->size;
  solver_view_add(view, s->ksp,
                  string_format(pool, "%s, %d-forms: %s on %ld DOFs", request.subject,
                                space->element.k, name, (long)matrix_rows(matrix)));
  return shell_matrix(pool, team, size, solve_plainly, s);
}

static double null_space_shift(CoarseMethod method) {
  return method == COARSE_CHOLESKY ? NULL_SPACE_SHIFT : MULTIGRID_NULL_SPACE_SHIFT;
}

// Gradients are solved for among the potentials, where the stiffness is absent and cannot drown
// them, before and after a solve that has had its mass raised. Both A D and D^T A involve M alone,
// as in equation (7) of docs/method.md.
typedef struct {
  Mat derivative, mass, solver, potential_solver;
  Vec r, x, rest, gradient, potential_r, potential_x;
} SplitSolver;

static void solve_for_gradient(const SplitSolver *s, Vec r, Vec x) {
  PETSC(MatMultTranspose(s->derivative, r, s->potential_r));
  PETSC(MatMult(s->potential_solver, s->potential_r, s->potential_x));
  PETSC(MatMult(s->derivative, s->potential_x, x));
}

static void solve_split(void *context, const double *r, double *x) {
  const SplitSolver *s = context;
  array_view_open(s->r, r);
  array_view_open(s->x, x);
  solve_for_gradient(s, s->r, s->gradient);
  PETSC(MatResidual(s->mass, s->r, s->gradient, s->rest));
  PETSC(MatMult(s->solver, s->rest, s->x));
  PETSC(VecAXPY(s->x, 1, s->gradient));
  PETSC(MatResidual(s->mass, s->r, s->x, s->rest));
  solve_for_gradient(s, s->rest, s->gradient);
  PETSC(VecAXPY(s->x, 1, s->gradient));
  array_view_close(s->r);
  array_view_close(s->x);
}

static Mat split_solver(Pool *pool, CoarseProblem problem, const Space *potentials,
                        CoarseMethod method, SolverView *view) {
  const Team *team = problem.space->mesh->team;
  const int size = space_size(problem.space, SPAN_WHOLE),
            potential_size = space_size(potentials, SPAN_WHOLE);
  SplitSolver *s = NEW(pool, SplitSolver);
  *s = (SplitSolver){.derivative = derivative_matrix(pool, potentials, problem.space, SPAN_WHOLE),
                     .mass = problem.zeroth_order,
                     .r = array_view_create(pool, team, size),
                     .x = array_view_create(pool, team, size),
                     .rest = vector_create(pool, team, size),
                     .gradient = vector_create(pool, team, size),
                     .potential_r = vector_create(pool, team, potential_size),
                     .potential_x = vector_create(pool, team, potential_size)};
  Mat potential_matrix;
  PETSC(MatPtAP(s->mass, s->derivative, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &potential_matrix));
  petsc_own(pool, potential_matrix);
  PlainRequest request = {null_space_shift(method), method, "coarse_", "degree 1"};
  s->solver = plain_solver(pool, problem.space, problem.matrix, request, view);
  request.prefix = "coarse_potential_";
  s->potential_solver = plain_solver(pool, potentials, potential_matrix, request, view);
  return shell_matrix(pool, team, size, solve_split, s);
}

static double least_mass_ratio(Pool *pool, CoarseProblem problem) {
  if (!problem.zeroth_order) return 1;
  Vec mass = vector_create(pool, problem.space->mesh->team, space_size(problem.space, SPAN_WHOLE)),
      whole = vector_like(pool, mass);
  double least;
  PETSC(MatGetDiagonal(problem.zeroth_order, mass));
  PETSC(MatGetDiagonal(problem.matrix, whole));
  PETSC(VecPointwiseDivide(mass, mass, whole));
  PETSC(VecMin(mass, NULL, &least));
  return least;
}

bool shift_hides_mass(Pool *pool, CoarseProblem problem) {
  return least_mass_ratio(pool, problem) < NULL_SPACE_SHIFT;
}

Mat coarse_solver_create(Pool *pool, CoarseProblem problem, CoarseMethod method, SolverView *view) {
  if (method == COARSE_TETRAHEDRA) {
    Mat solver = parent_solver_create(pool, problem, view);
    if (solver) return solver;
    method = COARSE_CHOLESKY;
  }
  const double shift = problem.is_singular ? null_space_shift(method) : ROUNDING_SHIFT;
  const double mass_ratio = least_mass_ratio(pool, problem);
  if (mass_ratio < null_space_shift(method)) {
    const Space *potentials = space_sibling(pool, problem.space, problem.space->element.k - 1, 1);
    if (space_global_size(potentials, SPAN_WHOLE)) {
      solver_view_choose(
          view, "coarse potentials", "solved apart",
          string_format(pool,
                        "the mass is %.2g of some diagonal entry at degree 1, which is under %g",
                        mass_ratio, null_space_shift(method)));
      return split_solver(pool, problem, potentials, method, view);
    }
  }
  return plain_solver(pool, problem.space, problem.matrix,
                      (PlainRequest){shift, method, "coarse_", "degree 1"}, view);
}
