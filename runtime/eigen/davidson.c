#include "runtime/eigen/davidson.h"

#include "runtime/eigen/mode_filter.h"
#include "runtime/eigen/mode_residual.h"
#include "runtime/eigen/ritz.h"

#include <stdlib.h>

// The search space holds so many blocks, and restarts with the first two.
enum { BLOCKS = 5, KEPT_BLOCKS = 2, MOST_SOLVE_STEPS = 8, MOST_IDLE_ROUNDS = 12 };
#define SOLVE_TOLERANCE 1e-2

// A guard is worked on until this much of its residual is left, lest it hide a nearer mode.
#define GUARD_TOLERANCE 1e-3

typedef struct {
  RitzPair pair;
  double residual;
} Candidate;

typedef struct {
  const Form *form;
  LinearSystem system;
  Pencil pencil;
  RitzSpace *space;
  ModeFilter *filter;
  KSP shifted_solver;
  int block_size;
  double target;
  Vec u, weighted, residual, *residuals, *masses; // the last two, by candidate
} Davidson;

static KSP create_shifted_solver(Pool *pool, LinearSystem system) {
  const Discretisation *discretisation = system.discretisation;
  Mat shifted =
      form_sum_matrix(pool, discretisation, preconditioned_forms(discretisation), system.layout);
  KSP ksp = krylov_create(pool, discretisation->mesh->team, KSPGMRES, shifted, "inner_");
  precondition_with(krylov_preconditioner(ksp), system.preconditioner->operator_inverse,
                    "riesz waves");
  PETSC(KSPSetTolerances(ksp, SOLVE_TOLERANCE, 0, PETSC_MAX_REAL, MOST_SOLVE_STEPS));
  PETSC(KSPGMRESSetRestart(ksp, MOST_SOLVE_STEPS));
  PETSC(KSPSetFromOptions(ksp));
  return ksp;
}

static void extend_by_solve(const Davidson *d, Vec load, Vec weighted) {
  PETSC(KSPSolve(d->shifted_solver, load, d->u));
  mode_filter_correct(d->filter, weighted, d->u);
  ritz_space_extend(d->space, d->u);
}

static void add_random_vectors(const Davidson *d, int count) {
  const Layout *layout = d->pencil.vectors.layout;
  for (int i = 0; i < count; i++) {
    fields_fill_random(layout, 300 + ritz_space_size(d->space), d->u);
    PETSC(MatMult(d->pencil.mass, d->u, d->residual));
    extend_by_solve(d, d->residual, NULL);
  }
}

static double measure_residual(const Davidson *d, const RitzPair *pair) {
  const TrialMode mode = {d->u, d->weighted, d->residual,
                          cabs(complex_dot(&d->pencil.vectors, d->u, d->weighted)),
                          cabs(pair->value) + fabs(d->pencil.pole)};
  return mode_residual(d->system, mode, d->pencil.vectors.work);
}

// The nearest pairs that are modes, with their vectors kept. Returns their number,
// and how many pairs were looked at.
static int choose_candidates(const Davidson *d, const RitzPair *pairs, Candidate *candidates,
                             int *seen) {
  int count = 0;
  for (*seen = 0; *seen < ritz_space_size(d->space) && count < d->block_size; ++*seen) {
    const RitzPair *pair = &pairs[*seen];
    ritz_vectors(d->space, pair, d->u, d->weighted, d->residual);
    if (!mode_filter_accepts(d->filter, cabs(pair->value), d->u, d->weighted)) continue;
    PETSC(VecCopy(d->residual, d->residuals[count]));
    PETSC(VecCopy(d->weighted, d->masses[count]));
    candidates[count++] = (Candidate){*pair, measure_residual(d, pair)};
  }
  return count;
}

static bool is_wanted(const Davidson *d, const Candidate *candidates, int count, int i) {
  const double distance = cabs(candidates[i].pair.value - d->target);
  int nearer = 0;
  for (int j = 0; j < count; j++) {
    const double other = cabs(candidates[j].pair.value - d->target);
    nearer += other < distance || (other == distance && j < i);
  }
  return nearer < d->form->eigen_count;
}

static int compare_real_parts(const void *a, const void *b) {
  const double first = creal(((const Candidate *)a)->pair.value),
               second = creal(((const Candidate *)b)->pair.value);
  return (first > second) - (first < second);
}

// Of unit mass, and turned so that a mode with little loss is nearly real.
static void store_mode(const Davidson *d, const Candidate *candidate, Modes *modes) {
  const ComplexVectors *vectors = &d->pencil.vectors;
  Vec mode = modes->modes[modes->count];
  ritz_vectors(d->space, &candidate->pair, mode, d->weighted, d->residual);
  const double phase =
      vectors->is_complex ? carg(complex_bilinear_dot(vectors, mode, mode)) / 2 : 0;
  complex_scale(vectors,
                cexp(CMPLX(0, -phase)) / sqrt(cabs(complex_dot(vectors, mode, d->weighted))), mode);
  modes->values[modes->count] = creal(candidate->pair.value);
  if (modes->imaginary_values) modes->imaginary_values[modes->count] = cimag(candidate->pair.value);
  modes->residuals[modes->count++] = candidate->residual;
}

static void store_modes(Pool *pool, const Davidson *d, const Candidate *candidates, int count,
                        Modes *modes) {
  Candidate *wanted = NULL;
  int wanted_count = 0;
  for (int i = 0; i < count; i++)
    if (is_wanted(d, candidates, count, i)) *APPEND(pool, wanted, wanted_count) = candidates[i];
  if (wanted) qsort(wanted, (size_t)wanted_count, sizeof *wanted, compare_real_parts);
  for (int i = 0; i < wanted_count; i++) store_mode(d, &wanted[i], modes);
}

// A guard that its residual shows to be farther than every wanted mode needs no more work.
static bool needs_work(const Davidson *d, const Candidate *candidates, int count, int i) {
  if (is_wanted(d, candidates, count, i)) return !(candidates[i].residual <= d->form->solver.rtol);
  double radius = 0;
  for (int j = 0; j < count; j++)
    if (is_wanted(d, candidates, count, j))
      radius = fmax(radius, cabs(candidates[j].pair.value - d->target));
  const double complex value = candidates[i].pair.value;
  const double doubt = 10 * candidates[i].residual * (cabs(value) + fabs(d->pencil.pole));
  return candidates[i].residual > GUARD_TOLERANCE && cabs(value - d->target) - doubt < radius;
}

// Returns whether to go on. The last round stores the modes.
static bool run_round(Pool *pool, const Davidson *d, Modes *modes, bool is_last) {
  Outcome *outcome = &modes->outcome;
  const RitzPair *pairs = ritz_pairs(pool, d->space);
  Candidate *candidates = NEW_ARRAY(pool, Candidate, d->block_size);
  int seen, pending = 0;
  const int count = choose_candidates(d, pairs, candidates, &seen);
  outcome->residual = 0;
  for (int i = 0; i < count; i++) {
    pending += needs_work(d, candidates, count, i);
    if (is_wanted(d, candidates, count, i) && !(candidates[i].residual <= outcome->residual))
      outcome->residual = candidates[i].residual;
  }
  outcome->converged = count == d->block_size && pending == 0;
  if (outcome->converged || is_last) {
    store_modes(pool, d, candidates, count, modes);
    return false;
  }
  const int size = ritz_space_size(d->space), room = (BLOCKS - 1) * d->block_size;
  if (size > room)
    ritz_space_restart(pool, d->space, pairs,
                       PetscMin(room, seen + (KEPT_BLOCKS - 1) * d->block_size));
  for (int i = 0; i < count; i++)
    if (needs_work(d, candidates, count, i)) extend_by_solve(d, d->residuals[i], d->masses[i]);
  add_random_vectors(d, d->block_size - count);
  return true;
}

static void iterate(Pool *pool, const Davidson *d, Modes *modes, Progress progress) {
  Outcome *outcome = &modes->outcome;
  double best = INFINITY;
  add_random_vectors(d, d->block_size);
  for (int idle = 0, goes_on = true; goes_on; outcome->iterations += goes_on) {
    Pool *scratch = pool_create(pool);
    goes_on = run_round(scratch, d, modes,
                        idle == MOST_IDLE_ROUNDS || outcome->iterations == outcome->max_iterations);
    pool_destroy(scratch);
    idle = outcome->residual < 0.9 * best ? 0 : idle + 1;
    best = idle == 0 || outcome->residual > 1e2 * best ? outcome->residual : best;
    team_heed_interrupt(d->pencil.vectors.layout->spaces[0]->mesh->team);
    report_iteration(progress, outcome->iterations, outcome->residual);
  }
  outcome->reason = outcome->iterations == outcome->max_iterations
                        ? "the iteration limit was reached"
                        : "the residual has stopped falling";
}

static Davidson *create_davidson(Pool *pool, LinearSystem system) {
  const Discretisation *discretisation = system.discretisation;
  const Form *form = discretisation->model->form;
  const FormSum forms = preconditioned_forms(discretisation);
  const int block_size = form->eigen_count + GUARD_VECTORS;
  Davidson *d = NEW(pool, Davidson);
  *d = (Davidson){
      .form = form,
      .system = system,
      .pencil = {complex_vectors_create(pool, system.layout, form->is_complex, BLOCKS * block_size),
                 system.matrix,
                 form_sum_matrix(pool, discretisation, (FormSum){{forms.forms[1]}, {1}, 1},
                                 system.layout),
                 system.preconditioner->inverse, discretisation->plan->eigen.pole},
      .shifted_solver = create_shifted_solver(pool, system),
      .block_size = block_size,
      .target = form->has_eigen_target ? form->eigen_target : discretisation->plan->eigen.pole,
      .residuals = NEW_ARRAY(pool, Vec, block_size),
      .masses = NEW_ARRAY(pool, Vec, block_size)};
  d->space = ritz_space_create(pool, &d->pencil, BLOCKS * block_size);
  d->filter = mode_filter_create(pool, system, d->pencil.mass);
  Vec model = d->pencil.vectors.work;
  d->u = vector_like(pool, model);
  d->weighted = vector_like(pool, model);
  d->residual = vector_like(pool, model);
  for (int i = 0; i < block_size; i++) {
    d->residuals[i] = vector_like(pool, model);
    d->masses[i] = vector_like(pool, model);
  }
  return d;
}

Modes solve_inverted_eigenproblem(Pool *results, Pool *pool, LinearSystem system,
                                  Progress progress) {
  const Form *form = system.discretisation->model->form;
  require_enough_dofs(form, system.layout->spaces[0], form->eigen_count + GUARD_VECTORS);
  Modes modes = modes_create(results, system);
  iterate(pool, create_davidson(pool, system), &modes, progress);
  return modes;
}
