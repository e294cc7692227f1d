// Every search direction is cleared of gradients, so the iteration never sees their zero
// eigenvalues. The few harmonic forms are computed with the rest, and then dropped.
#include "runtime/solvers/eigen.h"

#include "runtime/solvers/cohomology.h"
#include "runtime/solvers/gradients.h"

#include <math.h>
#include <slepceps.h>

// Extra vectors in the block, so that a cluster at the end of the wanted values does not slow it.
enum { GUARD_VECTORS = 3, MOST_ROUNDS = 6, PROGRESS_STRIDE = 10 };

typedef struct {
  const Space *space;
  Mat stiffness, mass, inverse;
  Gradients *gradients; // may be NULL
  double shift;
  Vec in, out, residual, work;
  Vec *block;
  int wanted, block_size, iterations;
  Progress progress;
} Eigensolver;

static void multiply_shifted(void *context, const double *x, double *y) {
  const Eigensolver *e = context;
  window_open(e->in, x);
  window_open(e->out, y);
  PETSC(MatMult(e->stiffness, e->in, e->out));
  PETSC(MatMult(e->mass, e->in, e->work));
  PETSC(VecAXPY(e->out, e->shift, e->work));
  window_close(e->in);
  window_close(e->out);
}

static void precondition(void *context, const double *r, double *x) {
  const Eigensolver *e = context;
  window_open(e->in, r);
  window_open(e->out, x);
  PETSC(MatMult(e->inverse, e->in, e->out));
  if (e->gradients) gradients_remove(e->gradients, e->out);
  window_close(e->in);
  window_close(e->out);
}

typedef struct {
  double value;
  double residual;       // in the natural norm, relative to the mode's own
  double plain_residual; // as SLEPc measures it
} Measure;

// Scales x to unit mass.
static Measure measure(const Eigensolver *e, Vec x) {
  Measure m;
  PETSC(MatMult(e->mass, x, e->work));
  const double norm = sqrt(vector_dot(x, e->work));
  PETSC(VecScale(x, 1 / norm));
  PETSC(MatMult(e->stiffness, x, e->residual));
  m.value = vector_dot(x, e->residual);
  PETSC(VecAXPY(e->residual, -m.value / norm, e->work));
  PETSC(VecNorm(e->residual, NORM_2, &m.plain_residual));
  m.residual = natural_norm(e->inverse, e->residual, e->work) / sqrt(fabs(m.value) + e->shift);
  m.plain_residual /= fabs(m.value + e->shift);
  return m;
}

// Gradients are an invariant subspace only if the bilinear form is a multiple of the mass on them.
static void require_invariant_gradients(const Eigensolver *e, const Setting *setting) {
  if (!has_zeroth_order_term(setting->model->pool, setting->constants, setting->model->bilinear, 0))
    return;
  gradients_random(e->gradients, e->block[0]);
  if (measure(e, e->block[0]).residual > 1e-6)
    fail_input("%s: in an Hcurl eigenproblem, a term with no curl must be a multiple of the mass",
               setting->model->form->bilinear->place);
}

// Smooth, by one step of inverse iteration from random vectors.
static void start_block(Eigensolver *e) {
  for (int i = 0; i < e->block_size; i++) {
    vector_fill_random(e->space, SPAN_WHOLE, 200 + i, e->work);
    if (e->gradients) gradients_remove(e->gradients, e->work);
    PETSC(MatMult(e->mass, e->work, e->residual));
    apply_to_vectors(precondition, e, e->residual, e->block[i]);
  }
}

static PetscErrorCode monitor(EPS eps, PetscInt iteration, PetscInt converged, PetscScalar *real,
                              PetscScalar *imaginary, PetscReal *errors, PetscInt count,
                              void *context) {
  (void)eps, (void)real, (void)imaginary, (void)errors, (void)count;
  const Eigensolver *e = context;
  if (!e->progress.report || iteration == 0 || (e->iterations + iteration) % PROGRESS_STRIDE)
    return 0;
  char line[80];
  snprintf(line, sizeof line, "  iteration %d, %d of %d modes converged", e->iterations + iteration,
           converged, e->wanted);
  e->progress.report(e->progress.context, line);
  return 0;
}

static EPS create_eps(Pool *pool, Eigensolver *e) {
  const Team *team = e->space->mesh->team;
  const int size = space_size(e->space, SPAN_WHOLE);
  EPS eps;
  ST transform;
  KSP ksp;
  PETSC(EPSCreate(team->comm, &eps));
  petsc_own(pool, eps);
  Mat shifted = shell_matrix(pool, team, size, multiply_shifted, e);
  PETSC(EPSSetOperators(eps, shifted, e->mass));
  PETSC(EPSSetProblemType(eps, EPS_GHEP));
  PETSC(EPSSetType(eps, EPSLOBPCG));
  PETSC(EPSSetWhichEigenpairs(eps, EPS_SMALLEST_REAL));
  PETSC(EPSSetDimensions(eps, e->wanted, PETSC_DEFAULT, PETSC_DEFAULT));
  PETSC(EPSLOBPCGSetBlockSize(eps, e->block_size));
  PETSC(EPSLOBPCGSetRestart(eps, 1));
  PETSC(EPSGetST(eps, &transform));
  PETSC(STSetType(transform, STPRECOND));
  PETSC(STSetPreconditionerMat(transform, shifted));
  PETSC(STGetKSP(transform, &ksp));
  PETSC(KSPSetType(ksp, KSPPREONLY));
  precondition_with(krylov_preconditioner(ksp), shell_matrix(pool, team, size, precondition, e),
                    "riesz cycle, then no gradients");
  PETSC(EPSMonitorSet(eps, monitor, e, NULL));
  return eps;
}

// Leaves SLEPc's best vectors in the block, whether or not they have converged.
static void run_round(Pool *pool, Eigensolver *e, double tolerance, int max_iterations) {
  Pool *scratch = pool_create(pool);
  EPS eps = create_eps(scratch, e);
  PETSC(EPSSetInitialSpace(eps, e->block_size, e->block));
  PETSC(EPSSetTolerances(eps, tolerance, max_iterations));
  PETSC(EPSSetFromOptions(eps));
  PETSC(EPSSolve(eps));
  PetscInt iterations, converged;
  PETSC(EPSGetIterationNumber(eps, &iterations));
  PETSC(EPSGetConverged(eps, &converged));
  e->iterations += iterations;
  for (int i = 0; i < converged && i < e->block_size; i++)
    PETSC(EPSGetEigenvector(eps, i, e->block[i], NULL));
  pool_destroy(scratch);
}

// Keeps the nonzero modes. Returns the tolerance in SLEPc's norm that a residual of 1 amounts to.
static double collect(const Eigensolver *e, int count, Modes *modes) {
  double exchange_rate = INFINITY;
  modes->count = 0;
  modes->outcome.residual = 0;
  for (int i = 0; i < e->wanted && modes->count < count; i++) {
    const Measure m = measure(e, e->block[i]);
    exchange_rate = fmin(exchange_rate, m.plain_residual / m.residual);
    if (fabs(m.value) < 1e-9 * e->shift) continue;
    modes->values[modes->count] = m.value;
    modes->residuals[modes->count] = m.residual;
    modes->modes[modes->count++] = e->block[i];
    if (!(m.residual <= modes->outcome.residual)) modes->outcome.residual = m.residual;
  }
  return exchange_rate;
}

Modes solve_eigenproblem(Pool *results, Pool *pool, const Eigenproblem *problem,
                         Progress progress) {
  const Setting *setting = problem->setting;
  const Layout *layout = problem->layout;
  const Form *form = setting->model->form;
  const Space *space = layout->spaces[0];
  const Team *team = space->mesh->team;
  const int count = form->eigen_count, k = space->element.k;
  if (!setting->traits.is_positive)
    fail_input("%s: an eigenproblem needs a symmetric form that is not negative",
               form->bilinear->place);
  Eigensolver e = {
      .space = space,
      .stiffness = problem->stiffness,
      .inverse = problem->inverse,
      .shift = problem->shift,
      .progress = progress,
      .mass = action_matrix(
          pool, action_create(pool, setting, (KernelId){SUBJECT_MASS, PRODUCT_ACTION, 0}, layout)),
      .in = window_create(pool, team, layout->size),
      .out = window_create(pool, team, layout->size),
      .residual = vector_create(pool, team, layout->size),
      .work = vector_create(pool, team, layout->size),
      .wanted = count + harmonic_form_bound(pool, space->mesh->base, &space->constraints, k)};
  e.block_size = e.wanted + GUARD_VECTORS;
  if (matrix_rows(e.stiffness) < (k ? 10 : 5) * e.block_size)
    fail_input("%s: eigenproblem.count: %d free DOFs are too few for %d eigenvalues; refine the "
               "mesh or raise the degree",
               form->name, matrix_rows(e.stiffness), count);
  e.block = NEW_ARRAY(pool, Vec, e.block_size);
  for (int i = 0; i < e.block_size; i++) e.block[i] = vector_create(results, team, layout->size);
  if (k) e.gradients = gradients_create(pool, setting, space, e.mass, NULL);
  if (e.gradients) require_invariant_gradients(&e, setting);
  start_block(&e);

  Modes modes = {.values = NEW_ARRAY(results, double, count),
                 .residuals = NEW_ARRAY(results, double, count),
                 .modes = NEW_ARRAY(results, Vec, count)};
  double exchange_rate = collect(&e, count, &modes);
  for (int round = 0; round < MOST_ROUNDS && !modes.outcome.converged &&
                      e.iterations < form->solver.max_iterations;
       round++) {
    run_round(pool, &e, 0.5 * form->solver.rtol * exchange_rate,
              form->solver.max_iterations - e.iterations);
    exchange_rate = collect(&e, count, &modes);
    modes.outcome.converged = modes.count == count && modes.outcome.residual <= form->solver.rtol;
  }
  modes.outcome.iterations = e.iterations;
  modes.outcome.reason = e.iterations >= form->solver.max_iterations
                             ? "the iteration limit was reached"
                             : "rounding limits the residual";
  return modes;
}
