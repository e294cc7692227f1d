#include "runtime/nullspaces/gradients.h"

#include "runtime/krylov/turning_point.h"
#include "runtime/operators/fields.h"
#include "runtime/preconditioners/coupled/potentials.h"
#include "runtime/spaces/transfer.h"

enum { REMEMBERED = 8 };

// A potential is remembered if it is more than this share of its load.
#define WORTH_REMEMBERING 1e-6

// Rounding may stop a solve anywhere below this, relative to the load.
#define ROUNDING_LEVEL 1e-7

struct Gradients {
  Pool *pool;
  const Space *potentials;
  Mat derivative, mass, inverse;
  KSP ksp;
  TurningPoint *turn;
  Vec field, weighted, signs, right_side, solution, load, gradient;
  bool has_failed;
  // The solves of a series have much the same loads. These potentials are orthonormal in D^T M D,
  // which takes them to their images.
  Vec earlier[REMEMBERED], images[REMEMBERED];
  int earlier_count;
};

static void multiply_potential(void *context, Vec phi, Vec psi) {
  const Gradients *g = context;
  PETSC(MatMult(g->derivative, phi, g->field));
  PETSC(MatMult(g->mass, g->field, g->weighted));
  PETSC(MatMultTranspose(g->derivative, g->weighted, psi));
}

Vec active_dofs(Pool *pool, const Space *space) {
  const Mesh *mesh = space->mesh;
  Vec active = vector_create(pool, mesh->team, space_size(space, SPAN_WHOLE));
  double *entries;
  PETSC(VecSet(active, 1));
  PETSC(VecGetArray(active, &entries));
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    const int flags = cell_mass_flags(mesh, space->constraints.mass_support, cell);
    if (space_has_cell(space, cell) && !(flags & CELL_HAS_MASS)) continue;
    for (int i = 0; i < space->interior_size; i++) entries[interior_index(space, cell, i)] = 0;
  }
  PETSC(VecRestoreArray(active, &entries));
  return active;
}

// A cell's interior touches no other DOF, so it is held at zero by giving its potentials no
// derivative. Returns how many potentials remain.
static double hold_interiors(Gradients *g, const Space *space) {
  Pool *scratch = pool_create(g->pool);
  Vec active = active_dofs(scratch, g->potentials);
  double count;
  PETSC(MatDiagonalScale(g->derivative, active_dofs(scratch, space), active));
  PETSC(VecSum(active, &count));
  pool_destroy(scratch);
  return count;
}

Gradients *gradients_create(Pool *pool, const Discretisation *discretisation, const Space *space,
                            int field, Mat mass, MassSupport mass_support) {
  const Team *team = space->mesh->team;
  Constraints constraints = space->constraints;
  constraints.mass_support = mass_support;
  const Space *potentials = space_create(pool, space->mesh, space->simd, space->element.k - 1,
                                         space->element.degree, constraints);
  if (space_global_size(potentials, SPAN_WHOLE) == 0) return NULL;
  const int size = space_size(space, SPAN_WHOLE),
            potential_size = space_size(potentials, SPAN_WHOLE);
  Gradients *g = NEW(pool, Gradients);
  *g = (Gradients){.pool = pool,
                   .potentials = potentials,
                   .derivative = derivative_matrix(pool, potentials, space, SPAN_WHOLE),
                   .mass = mass,
                   .field = vector_create(pool, team, size),
                   .weighted = vector_create(pool, team, size),
                   .signs = vector_create(pool, team, size),
                   .right_side = vector_create(pool, team, potential_size),
                   .solution = vector_create(pool, team, potential_size),
                   .load = vector_create(pool, team, size),
                   .gradient = vector_create(pool, team, size)};
  if (hold_interiors(g, space) == 0) return NULL;
  g->inverse =
      potential_cycle(pool, discretisation, (PotentialProblem){space, potentials, field, true},
                      &(SolverView){.pool = pool});
  vector_fill_random(space, SPAN_WHOLE, 2, g->signs);
  g->ksp = krylov_create(pool, team, KSPCG,
                         vector_operator(pool, team, potential_size, multiply_potential, g),
                         "potential_");
  precondition_with(krylov_preconditioner(g->ksp), g->inverse, "riesz cycle");
  PETSC(KSPSetNormType(g->ksp, KSP_NORM_NATURAL));
  g->turn = watch_for_turning_point(pool, g->ksp);
  PETSC(KSPSetFromOptions(g->ksp));
  return g;
}

// A load with no gradient in it leaves only rounding, on which a relative tolerance cannot be met.
// Scrambling its signs shows how large it would be without the cancellation.
static double scale_of(const Gradients *g, Vec load) {
  PETSC(VecPointwiseMult(g->field, g->signs, load));
  PETSC(MatMultTranspose(g->derivative, g->field, g->right_side));
  double largest;
  PETSC(VecNorm(g->right_side, NORM_INFINITY, &largest));
  return largest == 0 ? 0 : natural_norm(g->inverse, g->right_side, g->solution);
}

// Solves for `right_side`.
static void solve(Gradients *g, double tolerance, double scale) {
  g->turn->below = ROUNDING_LEVEL * scale;
  PETSC(KSPSetTolerances(g->ksp, 0, tolerance * scale, PETSC_DEFAULT, MOST_INNER_ITERATIONS));
  PETSC(KSPSolve(g->ksp, g->right_side, g->solution));
  g->has_failed |= !(g->turn->least <= fmax(tolerance, ROUNDING_LEVEL) * scale);
}

// Keeps the first few, as the loads that come back are met early.
static void remember_solution(Gradients *g, double scale) {
  const int i = g->earlier_count;
  const double size = sqrt(vector_dot(g->solution, g->right_side));
  if (i == REMEMBERED || g->has_failed || !(size > WORTH_REMEMBERING * scale)) return;
  g->earlier[i] = vector_like(g->pool, g->solution);
  g->images[i] = vector_like(g->pool, g->solution);
  PETSC(VecAXPBY(g->earlier[i], 1 / size, 0, g->solution));
  multiply_potential(g, g->earlier[i], g->images[i]);
  g->earlier_count++;
}

void gradients_solve(Gradients *g, Vec load, Vec gradient, double tolerance) {
  const double scale = scale_of(g, load);
  const int count = g->earlier_count;
  double amounts[REMEMBERED];
  PETSC(VecSet(gradient, 0));
  if (scale == 0) return;
  PETSC(MatMultTranspose(g->derivative, load, g->right_side));
  for (int i = 0; i < count; i++) {
    amounts[i] = vector_dot(g->earlier[i], g->right_side);
    PETSC(VecAXPY(g->right_side, -amounts[i], g->images[i]));
  }
  solve(g, tolerance, scale);
  if (tolerance <= GRADIENT_TOLERANCE) remember_solution(g, scale);
  for (int i = 0; i < count; i++) PETSC(VecAXPY(g->solution, amounts[i], g->earlier[i]));
  PETSC(MatMult(g->derivative, g->solution, gradient));
}

void gradients_estimate(Gradients *g, Vec load, Vec gradient) {
  PETSC(MatMultTranspose(g->derivative, load, g->right_side));
  PETSC(MatMult(g->inverse, g->right_side, g->solution));
  PETSC(MatMult(g->derivative, g->solution, gradient));
}

// Subtracts from x the gradient that `load` stands for.
static void subtract_gradient(Gradients *g, Vec x, double tolerance, double scale) {
  PETSC(MatMultTranspose(g->derivative, g->load, g->right_side));
  solve(g, tolerance, scale);
  PETSC(MatMult(g->derivative, g->solution, g->gradient));
  PETSC(VecAXPY(x, -1, g->gradient));
}

static double weigh(Gradients *g, Vec x) {
  PETSC(MatMult(g->mass, x, g->load));
  return sqrt(vector_dot(x, g->load));
}

void gradients_remove(Gradients *g, Vec x, double tolerance) {
  subtract_gradient(g, x, tolerance, weigh(g, x));
}

void gradients_match(Gradients *g, Vec weighted, Vec direction, double tolerance, double size) {
  const double norm = weigh(g, direction);
  PETSC(VecAXPY(g->load, -1, weighted));
  subtract_gradient(g, direction, fmax(tolerance * fmin(1, size / norm), GRADIENT_TOLERANCE), norm);
}

void gradients_random(Gradients *g, Vec gradient) {
  vector_fill_random(g->potentials, SPAN_WHOLE, 3, g->solution);
  PETSC(MatMult(g->derivative, g->solution, gradient));
}

bool gradients_have_failed(Gradients *g) {
  const bool has_failed = g->has_failed;
  g->has_failed = false;
  return has_failed;
}
