// With K the bilinear form and M the mass, LOBPCG finds the largest eigenvalues of M against
// K + shift M. That way round, its small problems stay well conditioned on any graded mesh.
//
// Every search direction is cleared of gradients, so the iteration never sees their zero
// eigenvalues. It runs in short rounds, which lets that be done roughly: between rounds the modes
// are cleared in full and judged in the natural norm. The few harmonic forms are computed with the
// rest, and then dropped.
//
// A residual falls no lower than what is left of the gradients, and iterating on it there brings
// them back. So converged modes are locked out of later rounds.
#include "runtime/solvers/eigen.h"

#include "runtime/operators/clamps.h"
#include "runtime/operators/fields.h"
#include "runtime/solvers/cohomology.h"
#include "runtime/solvers/gradients.h"

#include <math.h>
#include <slepceps.h>

#define CLUSTER_WIDTH 0.05 // relative

enum { SHORTEST_ROUND = 2, LONGEST_ROUND = 8, MOST_IDLE_ROUNDS = 4, MOST_SHIFT_RISES = 40 };
#define ROUGH_TOLERANCE 1e-5

typedef struct {
  const Space *space;
  Mat stiffness, mass, inverse;
  Gradients *gradients; // may be NULL
  double shift;
  double scale; // the least that a shifted value can be, and that of the gradients
  double unit;  // about the first shifted value
  Vec residual, work;
  Pool *results; // holds the block, whose first vectors become the modes
  Vec *block;
  int wanted, block_size, largest_block, steps_left;
  int locked; // the first so many of the block
} Eigensolver;

static void multiply_shifted(void *context, Vec x, Vec y) {
  const Eigensolver *e = context;
  PETSC(MatMult(e->stiffness, x, y));
  PETSC(MatMult(e->mass, x, e->work));
  PETSC(VecAXPY(y, e->shift, e->work));
}

// SLEPc has absolute thresholds, so it sees the eigenvalues in units of the first.
static void multiply_in_units(void *context, Vec x, Vec y) {
  multiply_shifted(context, x, y);
  PETSC(VecScale(y, 1 / ((const Eigensolver *)context)->unit));
}

// What is left of the gradients grows by the ratio of the modes' shifted values to their own.
static void remove_gradients_roughly(const Eigensolver *e, Vec x) {
  if (e->gradients)
    gradients_remove(e->gradients, x,
                     fmax(ROUGH_TOLERANCE * fmin(1, e->scale / e->unit), GRADIENT_TOLERANCE));
}

static void precondition(void *context, Vec r, Vec x) {
  const Eigensolver *e = context;
  PETSC(MatMult(e->inverse, r, x));
  PETSC(VecScale(x, e->unit));
  remove_gradients_roughly(e, x);
}

typedef struct {
  double value;
  double residual; // in the natural norm, relative to the mode's own
} Measure;

// Scales x to unit mass, and leaves K x - value M x in `residual`.
static double rayleigh_quotient(const Eigensolver *e, Vec x) {
  PETSC(MatMult(e->mass, x, e->work));
  const double norm = sqrt(vector_dot(x, e->work));
  PETSC(VecScale(x, 1 / norm));
  PETSC(MatMult(e->stiffness, x, e->residual));
  const double value = vector_dot(x, e->residual);
  PETSC(VecAXPY(e->residual, -value / norm, e->work));
  return value;
}

static Measure measure(const Eigensolver *e, Vec x) {
  const double value = rayleigh_quotient(e, x);
  return (Measure){value,
                   natural_norm(e->inverse, e->residual, e->work) / sqrt(fabs(value + e->shift))};
}

// Gradients are an invariant subspace only if the bilinear form is a multiple of the mass on them.
static void require_invariant_gradients(Pool *pool, const Eigensolver *e,
                                        const Discretisation *discretisation) {
  const FormProperties *properties = &discretisation->properties;
  if (greatest_size(properties->cells, 0, 0) == 0 && greatest_size(properties->facets, 0, 0) == 0)
    return;
  Vec gradient = vector_create(pool, e->space->mesh->team, space_size(e->space, SPAN_WHOLE));
  gradients_random(e->gradients, gradient);
  if (measure(e, gradient).residual > 1e-6)
    fail_input("%s: in an Hcurl eigenproblem, a term with no curl must be a multiple of the mass, "
               "or be on a surface; or give eigenproblem.target",
               discretisation->model->form->bilinear->place);
}

// A boundary term or a first-order one may be negative, with no bound at a point that says by how
// much. The shift rises until CG, which seeks the lowest modes first, meets no negative direction.
static void raise_shift_to_positive(Pool *pool, Eigensolver *e, const Form *form) {
  const Team *team = e->space->mesh->team;
  const int size = space_size(e->space, SPAN_WHOLE);
  Vec load = vector_like(pool, e->work);
  KSP ksp = krylov_create(pool, team, KSPCG, vector_operator(pool, team, size, multiply_shifted, e),
                          NULL);
  precondition_with(krylov_preconditioner(ksp), e->inverse, "riesz cycle");
  PETSC(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PETSC(KSPSetTolerances(ksp, 1e-10, 0, PETSC_MAX_REAL, 200));
  vector_fill_random(e->space, SPAN_WHOLE, 199, load);
  for (int rise = 0; rise < MOST_SHIFT_RISES; rise++) {
    KSPConvergedReason reason;
    PETSC(KSPSolve(ksp, load, e->residual));
    PETSC(KSPGetConvergedReason(ksp, &reason));
    e->shift += e->scale; // also a margin, once it is positive
    e->unit = e->scale *= 2;
    if (reason != KSP_DIVERGED_INDEFINITE_MAT) return;
  }
  fail_input("%s: the form has no least eigenvalue", form->bilinear->place);
}

// Only a mass term is covered by the survey's shift.
static bool may_be_negative(const FormProperties *properties) {
  const CouplingSurvey *cells = properties->cells;
  const bool is_negative_mass_alone = cells->ranges.mean[value_slot(0)].least < 0 &&
                                      greatest_size(cells, value_slot(0), derivative_slot(0)) == 0;
  return !properties->facets->is_semidefinite ||
         !(cells->is_semidefinite || is_negative_mass_alone);
}

// New vectors are smooth, by one step of inverse iteration from random ones.
static void grow_block(Eigensolver *e, int size) {
  for (; e->block_size < size; e->block_size++) {
    const int i = e->block_size;
    e->block[i] = vector_create(e->results, e->space->mesh->team, space_size(e->space, SPAN_WHOLE));
    vector_fill_random(e->space, SPAN_WHOLE, 200 + i, e->work);
    remove_gradients_roughly(e, e->work);
    PETSC(MatMult(e->mass, e->work, e->residual));
    precondition(e, e->residual, e->block[i]);
  }
}

static PetscErrorCode count_step(EPS eps, PetscInt iteration, PetscInt converged, PetscScalar *real,
                                 PetscScalar *imaginary, PetscReal *errors, PetscInt count,
                                 void *context) {
  (void)eps, (void)iteration, (void)converged, (void)real, (void)imaginary, (void)errors,
      (void)count;
  ((Eigensolver *)context)->steps_left--;
  return 0;
}

// All of the block counts as converged at the end of the round, so that SLEPc hands it back.
static PetscErrorCode end_of_round(EPS eps, PetscScalar real, PetscScalar imaginary,
                                   PetscReal residual, PetscReal *error, void *context) {
  (void)eps, (void)real, (void)imaginary;
  *error = ((const Eigensolver *)context)->steps_left > 0 && residual > 0;
  return 0;
}

static EPS create_eps(Pool *pool, Eigensolver *e) {
  const Team *team = e->space->mesh->team;
  const int size = space_size(e->space, SPAN_WHOLE), active = e->block_size - e->locked;
  EPS eps;
  ST transform;
  KSP ksp;
  PETSC(EPSCreate(team->comm, &eps));
  petsc_own(pool, eps);
  Mat shifted = vector_operator(pool, team, size, multiply_in_units, e);
  PETSC(EPSSetOperators(eps, e->mass, shifted));
  PETSC(EPSSetProblemType(eps, EPS_GHEP));
  PETSC(EPSSetType(eps, EPSLOBPCG));
  PETSC(EPSSetWhichEigenpairs(eps, EPS_LARGEST_REAL));
  PETSC(EPSSetDimensions(eps, active, PETSC_DEFAULT, PETSC_DEFAULT));
  PETSC(EPSLOBPCGSetBlockSize(eps, active));
  PETSC(EPSLOBPCGSetRestart(eps, 1));
  PETSC(EPSGetST(eps, &transform));
  PETSC(STSetType(transform, STPRECOND));
  PETSC(STSetPreconditionerMat(transform, shifted));
  PETSC(STGetKSP(transform, &ksp));
  PETSC(KSPSetType(ksp, KSPPREONLY));
  precondition_with(krylov_preconditioner(ksp), vector_operator(pool, team, size, precondition, e),
                    "riesz cycle, then no gradients");
  PETSC(EPSMonitorSet(eps, count_step, e, NULL));
  PETSC(EPSSetConvergenceTestFunction(eps, end_of_round, e, NULL));
  PETSC(EPSSetTolerances(eps, 0.5, 2 * LONGEST_ROUND));
  PETSC(EPSSetFromOptions(eps));
  PETSC(EPSSetDeflationSpace(eps, e->locked, e->block));
  PETSC(EPSSetInitialSpace(eps, active, e->block + e->locked));
  return eps;
}

// A gradient that has come back leads the block. Once cleared it is noise, and belongs at the end.
static void sort_block(Pool *pool, Eigensolver *e) {
  const int active = e->block_size - e->locked;
  Vec *unsorted = pool_copy(pool, e->block + e->locked, (size_t)active, sizeof(Vec));
  double *values = NEW_ARRAY(pool, double, active);
  PetscInt *order = NEW_ARRAY(pool, PetscInt, active);
  for (int i = 0; i < active; i++) {
    values[i] = rayleigh_quotient(e, unsorted[i]);
    order[i] = i;
  }
  PETSC(PetscSortRealWithPermutation(active, values, order));
  for (int i = 0; i < active; i++) e->block[e->locked + i] = unsorted[order[i]];
}

static void run_round(Pool *pool, Eigensolver *e) {
  Pool *scratch = pool_create(pool);
  EPS eps = create_eps(scratch, e);
  PetscInt converged;
  PETSC(EPSSolve(eps));
  PETSC(EPSGetConverged(eps, &converged));
  for (int i = 0; i < converged && e->locked + i < e->block_size; i++) {
    PETSC(EPSGetEigenvector(eps, i, e->block[e->locked + i], NULL));
    if (e->gradients) gradients_remove(e->gradients, e->block[e->locked + i], GRADIENT_TOLERANCE);
  }
  sort_block(scratch, e);
  pool_destroy(scratch);
}

// Keeps the nonzero modes, and locks those in front that are done.
static void collect(Eigensolver *e, const Form *form, Modes *modes) {
  modes->count = 0;
  modes->outcome.residual = 0;
  // A locked mode's error passes into the later ones, and a zero mode must show as one.
  const double lock_below = fmin(form->solver.rtol / 4, 1e-6);
  for (int i = 0; i < e->wanted && modes->count < form->eigen_count; i++) {
    const Measure m = measure(e, e->block[i]);
    if (i == e->locked && m.residual <= lock_below) e->locked++;
    if (fabs(m.value) < 1e-9 * e->scale) continue;
    if (modes->count == 0) e->unit = fmax(e->scale, m.value + e->shift);
    modes->values[modes->count] = m.value;
    modes->residuals[modes->count] = m.residual;
    modes->modes[modes->count++] = e->block[i];
    if (!(m.residual <= modes->outcome.residual)) modes->outcome.residual = m.residual;
  }
}

static bool ends_in_cluster(const Eigensolver *e, const Modes *modes) {
  if (modes->count == 0) return false;
  const double last_wanted = modes->values[modes->count - 1];
  return rayleigh_quotient(e, e->block[e->block_size - 1]) + e->shift <
         (1 + CLUSTER_WIDTH) * (last_wanted + e->shift);
}

// Each round is as long as the last one's rate says that the tolerance needs.
static void iterate(Pool *pool, Eigensolver *e, const Form *form, Modes *modes, Progress progress) {
  const SolverSpec *spec = &form->solver;
  Outcome *outcome = &modes->outcome;
  outcome->rtol = spec->rtol;
  outcome->max_iterations = spec->max_iterations;
  double best = 1, needed = LONGEST_ROUND;
  collect(e, form, modes);
  for (int idle = 0; !outcome->converged && idle < MOST_IDLE_ROUNDS &&
                     outcome->iterations < spec->max_iterations;) {
    const double before = outcome->residual;
    const int steps = e->steps_left = (int)fmin(fmin(LONGEST_ROUND, fmax(SHORTEST_ROUND, needed)),
                                                spec->max_iterations - outcome->iterations);
    run_round(pool, e);
    collect(e, form, modes);
    outcome->iterations += steps;
    outcome->converged = modes->count == form->eigen_count && outcome->residual <= spec->rtol;
    needed =
        outcome->residual < before
            ? ceil(steps * log(outcome->residual / spec->rtol) / log(before / outcome->residual)) +
                  1
            : LONGEST_ROUND;
    idle = outcome->residual < 0.9 * best ? 0 : idle + 1;
    best = fmin(best, outcome->residual);
    report_iteration(progress, outcome->iterations, outcome->residual);
    if (outcome->converged || e->block_size == e->largest_block || !ends_in_cluster(e, modes))
      continue;
    grow_block(e, (int)fmin(e->block_size + GUARD_VECTORS, e->largest_block));
    needed = LONGEST_ROUND;
    idle = 0;
  }
  outcome->reason = outcome->iterations >= spec->max_iterations
                        ? "the iteration limit was reached"
                        : "the residual has stopped falling";
}

// LOBPCG needs room for three blocks, beside the gradients.
static int largest_block(const Space *space) {
  return (int)fmin(
      INT_MAX, floor((double)space_global_size(space, SPAN_WHOLE) / (space->element.k ? 10 : 5)));
}

void require_enough_dofs(const Form *form, const Space *space, int block_size) {
  if (largest_block(space) < block_size)
    fail_input("%s: eigenproblem.count: %d free DOFs are too few for %d eigenvalues; refine the "
               "mesh or raise the degree",
               form->name, (int)space_global_size(space, SPAN_WHOLE), form->eigen_count);
}

// A gradient with a trace on a surface that has a term is part of a true mode, and must stay.
static Constraints gradient_constraints(Pool *pool, const Discretisation *discretisation,
                                        const Space *space) {
  Constraints constraints = space->constraints;
  if (space->element.k && greatest_size(discretisation->properties.facets, 0, 0) > 0)
    constraints.clamps = find_clamps(pool, discretisation, 0, false);
  return constraints;
}

Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, Progress progress) {
  const Discretisation *discretisation = system.discretisation;
  const FormProperties *properties = &discretisation->properties;
  const Layout *layout = system.layout;
  const Form *form = discretisation->model->form;
  const Space *space = layout->spaces[0];
  const int count = form->eigen_count, k = space->element.k;
  const Constraints constraints = gradient_constraints(pool, discretisation, space);
  Eigensolver e = {
      .space = space,
      .stiffness = system.matrix,
      .inverse = system.preconditioner->inverse,
      .shift = properties->eigen_shift,
      .scale = properties->eigen_scale,
      .unit = properties->eigen_scale,
      .mass = form_sum_matrix(pool, discretisation, (FormSum){{FORM_MASS}, {1}, 1}, layout),
      .residual = vector_create(pool, space->mesh->team, layout->size),
      .work = vector_create(pool, space->mesh->team, layout->size),
      .results = results,
      .wanted = count + harmonic_form_bound(pool, space->mesh->base, &constraints, k)};
  require_enough_dofs(form, space, e.wanted + GUARD_VECTORS);
  e.largest_block = PetscMin(e.wanted + MOST_GUARD_VECTORS, largest_block(space));
  e.block = NEW_ARRAY(pool, Vec, e.largest_block);
  if (k) e.gradients = gradients_create(pool, discretisation, space, 0, e.mass, constraints.clamps);
  if (e.gradients) require_invariant_gradients(pool, &e, discretisation);
  if (may_be_negative(properties)) raise_shift_to_positive(pool, &e, form);
  grow_block(&e, e.wanted + GUARD_VECTORS);
  Modes modes = {.values = NEW_ARRAY(results, double, count),
                 .residuals = NEW_ARRAY(results, double, count),
                 .modes = NEW_ARRAY(results, Vec, count)};
  iterate(pool, &e, form, &modes, progress);
  return modes;
}
