#include "runtime/solvers/gradients.h"

#include "runtime/preconditioners/cycle/multigrid.h"
#include "runtime/spaces/transfer.h"

#include <math.h>

// Relative to a load of the same size that is all gradient.
#define TOLERANCE 1e-11

struct Gradients {
  const Space *potentials;
  Mat derivative, mass, inverse;
  KSP ksp;
  Vec phi, psi, field, weighted, signs, right_side, solution, load, gradient;
};

static void multiply_potential(void *context, const double *phi, double *psi) {
  const Gradients *g = context;
  array_view_open(g->phi, phi);
  array_view_open(g->psi, psi);
  PETSC(MatMult(g->derivative, g->phi, g->field));
  PETSC(MatMult(g->mass, g->field, g->weighted));
  PETSC(MatMultTranspose(g->derivative, g->weighted, g->psi));
  array_view_close(g->phi);
  array_view_close(g->psi);
}

// No restart guards these solves against an indefinite cycle, so they keep a wider margin.
static const double safe_damping = 0.85;

static Mat potential_multigrid(Pool *pool, const Discretisation *discretisation, const Space *space,
                               const Space *potentials) {
  Pool *scratch = pool_create(pool);
  MultigridProblem problem = {
      .space = potentials,
      .damping_scale = &safe_damping,
      .diagonals = potential_diagonals(assemble_diagonals(scratch, discretisation, FORM_MASS, 0)),
      .coarse = {.space = space_sibling(pool, potentials, potentials->element.k, 1),
                 .is_singular = true},
      .spec = {.coarse = discretisation->model->form->solver.coarse},
  };
  const Space *coarse = space_sibling(scratch, space, space->element.k, 1);
  PETSC(MatPtAP(assemble_coarse_matrix(scratch, discretisation, FORM_MASS, 0, coarse),
                derivative_matrix(scratch, problem.coarse.space, coarse, SPAN_WHOLE),
                MAT_INITIAL_MATRIX, PETSC_DEFAULT, &problem.coarse.matrix));
  petsc_own(pool, problem.coarse.matrix);
  PETSC(MatProductClear(problem.coarse.matrix));
  Mat inverse = multigrid_create(pool, &problem, &(SolverView){.pool = pool});
  pool_destroy(scratch);
  return inverse;
}

Gradients *gradients_create(Pool *pool, const Discretisation *discretisation, const Space *space,
                            Mat mass, const bool *clamped) {
  const Team *team = space->mesh->team;
  Constraints constraints = space->constraints;
  (void)clamped;
  const Space *potentials = space_create(pool, space->mesh, space->simd, space->element.k - 1,
                                         space->element.degree, constraints);
  if (space_global_size(potentials, SPAN_WHOLE) == 0) return NULL;
  const int size = space_size(space, SPAN_WHOLE),
            potential_size = space_size(potentials, SPAN_WHOLE);
  Gradients *g = NEW(pool, Gradients);
  *g = (Gradients){.potentials = potentials,
                   .derivative = derivative_matrix(pool, potentials, space, SPAN_WHOLE),
                   .mass = mass,
                   .inverse = potential_multigrid(pool, discretisation, space, potentials),
                   .phi = array_view_create(pool, team, potential_size),
                   .psi = array_view_create(pool, team, potential_size),
                   .field = vector_create(pool, team, size),
                   .weighted = vector_create(pool, team, size),
                   .signs = vector_create(pool, team, size),
                   .right_side = vector_create(pool, team, potential_size),
                   .solution = vector_create(pool, team, potential_size),
                   .load = vector_create(pool, team, size),
                   .gradient = vector_create(pool, team, size)};
  vector_fill_random(space, SPAN_WHOLE, 2, g->signs);
  g->ksp =
      krylov_create(pool, team, KSPCG,
                    shell_matrix(pool, team, potential_size, multiply_potential, g), "potential_");
  precondition_with(krylov_preconditioner(g->ksp), g->inverse, "riesz cycle");
  PETSC(KSPSetNormType(g->ksp, KSP_NORM_NATURAL));
  PETSC(KSPSetFromOptions(g->ksp));
  return g;
}

// A load with no gradient in it leaves only rounding, on which a relative tolerance cannot be met.
// Scrambling its signs shows how large it would be without the cancellation.
static double scale_of(const Gradients *g, Vec load) {
  PETSC(VecPointwiseMult(g->field, g->signs, load));
  PETSC(MatMultTranspose(g->derivative, g->field, g->right_side));
  return natural_norm(g->inverse, g->right_side, g->solution);
}

static void solve(const Gradients *g, Vec load, Vec gradient, double relative, double absolute) {
  PETSC(KSPSetTolerances(g->ksp, relative, absolute, PETSC_DEFAULT, 500));
  PETSC(MatMultTranspose(g->derivative, load, g->right_side));
  PETSC(KSPSolve(g->ksp, g->right_side, g->solution));
  PETSC(MatMult(g->derivative, g->solution, gradient));
}

void gradients_solve(Gradients *g, Vec load, Vec gradient) {
  solve(g, load, gradient, TOLERANCE, TOLERANCE * scale_of(g, load));
}

void gradients_remove(Gradients *g, Vec x) { gradients_remove_roughly(g, x, TOLERANCE); }

void gradients_remove_roughly(Gradients *g, Vec x, double tolerance) {
  PETSC(MatMult(g->mass, x, g->load));
  solve(g, g->load, g->gradient, TOLERANCE, tolerance * sqrt(vector_dot(x, g->load)));
  PETSC(VecAXPY(x, -1, g->gradient));
}

void gradients_random(Gradients *g, Vec gradient) {
  vector_fill_random(g->potentials, SPAN_WHOLE, 3, g->solution);
  PETSC(MatMult(g->derivative, g->solution, gradient));
}
