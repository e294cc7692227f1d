#include "runtime/preconditioners/coarse/parent_solver.h"

#include "runtime/operators/fields.h"
#include "runtime/preconditioners/coarse/gathered.h"
#include "runtime/preconditioners/coarse/parent_space.h"
#include "runtime/spaces/transfer.h"
#include "runtime/strategy/shifts.h"

// The stars at degree p reach the same functions, so Jacobi takes a share of them.
#define JACOBI_WEIGHT 0.5

// On the field, or on its potentials.
typedef struct {
  Vec scale;
  Mat interpolation, inverse; // both NULL if there is no factor
  Vec r, x;                   // on the parents
} TwoLevels;

typedef struct {
  TwoLevels field, potentials;
  Mat derivative; // NULL if there are no potentials
  Vec potential_r, potential_x;
} ParentSolver;

static void apply_levels(const TwoLevels *levels, Vec r, Vec x) {
  PETSC(VecPointwiseMult(x, levels->scale, r));
  if (!levels->inverse) return;
  PETSC(MatMultTranspose(levels->interpolation, r, levels->r));
  PETSC(MatMult(levels->inverse, levels->r, levels->x));
  PETSC(MatMultAdd(levels->interpolation, levels->x, x, x));
}

static void solve(void *context, Vec r, Vec x) {
  const ParentSolver *s = context;
  apply_levels(&s->field, r, x);
  if (!s->derivative) return;
  PETSC(MatMultTranspose(s->derivative, r, s->potential_r));
  apply_levels(&s->potentials, s->potential_r, s->potential_x);
  PETSC(MatMultAdd(s->derivative, s->potential_x, x, x));
}

static TwoLevels levels_create(Pool *pool, const Space *space, Mat matrix, Mat interpolation,
                               PlainRequest request, SolverView *view) {
  const Team *team = space->mesh->team;
  TwoLevels levels = {.scale = vector_create(pool, team, own_rows(matrix)),
                      .interpolation = interpolation};
  PETSC(MatGetDiagonal(matrix, levels.scale));
  PETSC(VecReciprocal(levels.scale));
  PETSC(VecScale(levels.scale, JACOBI_WEIGHT));
  if (!interpolation) return levels;
  levels.inverse =
      plain_solver(pool, space, galerkin_product(pool, matrix, interpolation), request, view);
  levels.r = vector_create(pool, team, own_rows(levels.inverse));
  levels.x = vector_like(pool, levels.r);
  return levels;
}

static Mat interpolation_to(Pool *pool, const Space *space) {
  const Layout layout = layout_create(&space, 1);
  return parent_interpolation(pool, &layout);
}

Mat parent_solver_create(Pool *pool, CoarseProblem problem, SolverView *view) {
  const Space *space = problem.space;
  Mat interpolation = interpolation_to(pool, space);
  if (!interpolation) return NULL;
  const bool hides_mass = shift_hides_mass(pool, problem);
  PlainRequest request = {hides_mass || problem.is_singular ? NULL_SPACE_SHIFT : ROUNDING_SHIFT,
                          COARSE_CHOLESKY, "coarse_", "the tetrahedra"};
  ParentSolver *s = NEW(pool, ParentSolver);
  s->field = levels_create(pool, space, problem.matrix, interpolation, request, view);
  if (problem.zeroth_order) {
    Pool *scratch = pool_create(pool);
    const Space *potentials = space_sibling(pool, space, space->element.k - 1, 1);
    request.prefix = "coarse_potential_";
    s->derivative = derivative_matrix(pool, potentials, space, SPAN_WHOLE);
    s->potentials = levels_create(
        pool, potentials, galerkin_product(scratch, problem.zeroth_order, s->derivative),
        hides_mass ? interpolation_to(pool, potentials) : NULL, request, view);
    s->potential_r = vector_like(pool, s->potentials.scale);
    s->potential_x = vector_like(pool, s->potentials.scale);
    pool_destroy(scratch);
  }
  return vector_operator(pool, space->mesh->team, own_rows(problem.matrix), solve, s);
}
