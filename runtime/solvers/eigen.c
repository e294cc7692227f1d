// With K the bilinear form and M the mass, LOBPCG finds the least eigenvalues of K against M.
//
// The cycle is for K + shift M, and so magnifies gradients. A few steps of CG on the potentials
// give each direction about the gradient that its Ritz vector should lose, and the block's penalty
// deals with what is left. At the end the modes are cleared in full, and judged afresh. The few
// harmonic forms are computed with the rest, and then dropped.
#include "runtime/solvers/eigen.h"

#include "runtime/operators/clamps.h"
#include "runtime/operators/fields.h"
#include "runtime/solvers/cohomology.h"
#include "runtime/solvers/mode_block.h"
#include "runtime/solvers/mode_residual.h"

#include <math.h>

#define CLUSTER_WIDTH 0.05 // relative

// The penalty starts at this multiple of the block's greatest shifted value. It doubles whenever it
// makes up more than that share of a value, as a gradient is then entering the block.
#define PENALTY 4
#define GREATEST_PENALTY_SHARE 0.5

// The gradient that is left in a direction may weigh this much of the residual. A preconditioner of
// the user's may weigh gradients in any way, and gets the second share.
#define GRADIENT_SHARE 0.2
#define SAFE_GRADIENT_SHARE 1e-6
#define START_SHARE 1e-2 // of that, in the first vectors

// A guard vector serves once its residual is this share of its gap to the wanted modes.
#define GUARD_SHARE 0.03

// Early on, residuals rise and fall while the values sink by more than this share in a step.
#define TELLING_FALL 1e-9

// A value below this share of the scale is zero, and a residual of the second size shows it to be.
#define ZERO_VALUE 1e-9
#define TELLING_RESIDUAL 1e-6

enum { REVIEW_STRIDE = 4, MOST_IDLE_STEPS = 24, MOST_SHIFT_RISES = 40 };

typedef struct {
  double residual;   // as last measured
  double plain_norm; // of the residual's coefficients, at that time
} Standing;

typedef struct {
  const Form *form;
  const Space *space;
  LinearSystem system;
  ModeProblem problem;
  Mat inverse;
  double step_length; // makes that about the inverse of the shifted form
  double scale;       // the least that a shifted value can be, and that of the gradients
  double penalty_factor, penalty, gradient_share;
  Vec x, residual, work, direction;
  ModeBlock *block;
  Standing *standings; // by pair
  int wanted, block_size, largest_block, pair_count;
} Eigensolver;

static void multiply_shifted(void *context, Vec x, Vec y) {
  const Eigensolver *e = context;
  PETSC(MatMult(e->problem.stiffness, x, y));
  PETSC(MatMult(e->problem.mass, x, e->work));
  PETSC(VecAXPY(y, e->problem.shift, e->work));
}

typedef struct {
  double value;
  double residual; // in the natural norm, relative to the mode's own
} Measure;

static double shifted(const Eigensolver *e, double value) { return fabs(value + e->problem.shift); }

// Of `residual` and of M x in `work`. Leaves the preconditioned residual in `direction`.
static Measure measure_residual(const Eigensolver *e, Vec x, double value) {
  const TrialMode mode = {x, e->work, e->residual, 1, shifted(e, value)};
  return (Measure){value, mode_residual(e->system, mode, e->direction)};
}

// Scales x to unit mass.
static Measure measure(const Eigensolver *e, Vec x) {
  PETSC(MatMult(e->problem.mass, x, e->work));
  const double norm = sqrt(vector_dot(x, e->work));
  PETSC(VecScale(x, 1 / norm));
  PETSC(VecScale(e->work, 1 / norm));
  PETSC(MatMult(e->problem.stiffness, x, e->residual));
  const double value = vector_dot(x, e->residual);
  PETSC(VecAXPY(e->residual, -value, e->work));
  return measure_residual(e, x, value);
}

// Gradients are an invariant subspace only if the bilinear form is a multiple of the mass on them.
static void require_invariant_gradients(Pool *pool, const Eigensolver *e,
                                        const Discretisation *discretisation) {
  const FormProperties *properties = &discretisation->properties;
  if (greatest_size(properties->cells, 0, 0) == 0 && greatest_size(properties->facets, 0, 0) == 0)
    return;
  Vec gradient = vector_create(pool, e->space->mesh->team, space_size(e->space, SPAN_WHOLE));
  gradients_random(e->problem.gradients, gradient);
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
    e->problem.shift += e->scale; // also a margin, once it is positive
    e->scale *= 2;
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

// Until little of what is left is a gradient, however much was.
static void clear_roughly(const Eigensolver *e, Vec x) {
  const double tolerance = START_SHARE * e->gradient_share;
  double before, after;
  if (!e->problem.gradients) return;
  PETSC(VecNorm(x, NORM_2, &after));
  do {
    before = after;
    gradients_remove(e->problem.gradients, x, tolerance);
    PETSC(VecNorm(x, NORM_2, &after));
  } while (after < sqrt(tolerance) * before);
}

// A direction's gradient is as long as that of its Ritz vector, and the rest must be in proportion.
static double measure_step_length(Eigensolver *e) {
  vector_fill_random(e->space, SPAN_WHOLE, 198, e->direction);
  clear_roughly(e, e->direction);
  multiply_shifted(e, e->direction, e->residual);
  return vector_dot(e->direction, e->residual) /
         pow(natural_norm(e->inverse, e->residual, e->work), 2);
}

// The first vectors are smooth, by one step of inverse iteration from random ones.
static void start_block(Pool *pool, Eigensolver *e) {
  e->block = mode_block_create(pool, &e->problem, e->work, e->block_size);
  for (int i = 0; i < e->block_size; i++) {
    vector_fill_random(e->space, SPAN_WHOLE, 200 + i, e->work);
    clear_roughly(e, e->work);
    PETSC(MatMult(e->problem.mass, e->work, e->residual));
    PETSC(MatMult(e->inverse, e->residual, e->direction));
    clear_roughly(e, e->direction);
    mode_block_add(e->block, e->direction);
  }
  e->pair_count = mode_block_step(e->block, 0);
}

static double last_shifted_value(const Eigensolver *e, int count) {
  return shifted(e, mode_block_pair(e->block, PetscMin(count, e->pair_count) - 1).value);
}

static void choose_penalty(Eigensolver *e) {
  bool is_weak = false;
  for (int i = 0; i < e->pair_count; i++)
    is_weak |= mode_block_pair(e->block, i).penalty_share > GREATEST_PENALTY_SHARE;
  if (is_weak) e->penalty_factor *= 2;
  e->penalty = e->penalty_factor * last_shifted_value(e, e->pair_count);
}

// A value's error is about the square of its residual, and may hide that it is zero.
static bool is_done(const Eigensolver *e, Measure m) {
  const bool may_be_zero = fabs(m.value) < 100 * pow(m.residual, 2) * shifted(e, m.value);
  const double gap = 1 - last_shifted_value(e, e->wanted) / shifted(e, m.value),
               tolerance = fmax(e->form->solver.rtol, GUARD_SHARE * gap);
  return m.residual <= (may_be_zero ? fmin(tolerance, TELLING_RESIDUAL) : tolerance);
}

static bool is_zero_mode(const Eigensolver *e, double value) {
  return fabs(value) < ZERO_VALUE * e->scale;
}

// Leaves M x in `work`. A pair that was done stays so, unless others have been mixed into it.
static Measure measure_pair(const Eigensolver *e, int i) {
  Standing *standing = &e->standings[i];
  const double value = mode_block_pair(e->block, i).value;
  double plain_norm;
  mode_block_residual(e->block, i, e->work, e->residual);
  PETSC(VecNorm(e->residual, NORM_2, &plain_norm));
  const Measure guess = {value, standing->residual * fmax(1, plain_norm / standing->plain_norm)};
  if (standing->plain_norm > 0 && is_done(e, guess)) return guess;
  mode_block_vector(e->block, i, e->x);
  const Measure m = measure_residual(e, e->x, value);
  *standing = (Standing){m.residual, plain_norm};
  return m;
}

// A gradient g weighs sqrt(penalty) g in the block's energy, and about value g / sqrt(scale) in the
// next residual.
static void add_direction(const Eigensolver *e, Measure m) {
  const double value = shifted(e, m.value), weight = fmax(sqrt(e->penalty), value / sqrt(e->scale));
  PETSC(VecScale(e->direction, e->step_length));
  if (e->problem.gradients)
    gradients_match(e->problem.gradients, e->work, e->direction, e->gradient_share,
                    m.residual * sqrt(value) / weight);
  mode_block_add(e->block, e->direction);
}

// Adds a direction for each pair that is not done, unless the wanted ones all are. Returns the
// greatest residual among those, or 0 if they are done.
static double add_directions(const Eigensolver *e) {
  double worst = 0;
  for (int i = 0, found = 0; i < e->pair_count; i++) {
    const bool is_wanted = i < e->wanted && found < e->form->eigen_count;
    if (!is_wanted && worst == 0) break;
    const Measure m = measure_pair(e, i);
    found += !is_zero_mode(e, m.value);
    if (is_done(e, m)) continue;
    if (is_wanted && !(m.residual <= worst)) worst = m.residual;
    add_direction(e, m);
  }
  return worst;
}

// Keeps the nonzero modes, and judges them by their own images.
static void collect(const Eigensolver *e, Modes *modes) {
  Outcome *outcome = &modes->outcome;
  modes->count = 0;
  outcome->residual = 0;
  for (int i = 0; i < PetscMin(e->wanted, e->pair_count) && modes->count < e->form->eigen_count;
       i++) {
    Vec x = modes->modes[modes->count];
    mode_block_vector(e->block, i, x);
    if (e->problem.gradients) gradients_remove(e->problem.gradients, x, GRADIENT_TOLERANCE);
    const Measure m = measure(e, x);
    if (is_zero_mode(e, m.value)) continue;
    modes->values[modes->count] = m.value;
    modes->residuals[modes->count++] = m.residual;
    if (!(m.residual <= outcome->residual)) outcome->residual = m.residual;
  }
  outcome->converged = modes->count == e->form->eigen_count && outcome->residual <= outcome->rtol;
}

// Returns whether the block has grown.
static bool grow_past_cluster(Eigensolver *e) {
  if (e->block_size == e->largest_block ||
      last_shifted_value(e, e->block_size) >=
          (1 + CLUSTER_WIDTH) * last_shifted_value(e, e->wanted))
    return false;
  e->block_size = PetscMin(e->block_size + GUARD_VECTORS, e->largest_block);
  mode_block_grow(e->block, e->block_size);
  return true;
}

// A stall may come of rounding in the images, or of the gradients that are left.
static void restart(Eigensolver *e) {
  e->gradient_share /= 4;
  for (int i = 0; i < e->largest_block; i++) e->standings[i] = (Standing){0};
  mode_block_restart(e->block);
  e->pair_count = mode_block_step(e->block, e->penalty);
}

// Returns whether that brought the wanted values down, or made the block larger.
static bool take_step(Eigensolver *e, bool is_review) {
  const double before = last_shifted_value(e, e->wanted);
  const bool has_grown = is_review && grow_past_cluster(e);
  e->pair_count = mode_block_step(e->block, e->penalty);
  return has_grown || last_shifted_value(e, e->wanted) < (1 - TELLING_FALL) * before;
}

static void iterate(Eigensolver *e, Modes *modes, Progress progress) {
  Outcome *outcome = &modes->outcome;
  double best = INFINITY;
  for (int idle = 0; idle < MOST_IDLE_STEPS && outcome->iterations < outcome->max_iterations;) {
    team_heed_interrupt(e->space->mesh->team);
    choose_penalty(e);
    const double worst = add_directions(e);
    if (worst == 0) {
      collect(e, modes);
      if (outcome->converged) return;
      restart(e);
      best = fmin(best, outcome->rtol);
      idle += REVIEW_STRIDE;
      continue;
    }
    const bool is_review = outcome->iterations && outcome->iterations % REVIEW_STRIDE == 0;
    if (is_review) report_iteration(progress, outcome->iterations, worst);
    idle = take_step(e, is_review) || worst < 0.9 * best ? 0 : idle + 1;
    best = fmin(best, worst);
    outcome->iterations++;
    if (idle && idle % REVIEW_STRIDE == 0) restart(e);
  }
  collect(e, modes);
  outcome->reason = outcome->iterations >= outcome->max_iterations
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

static Modes modes_create(Pool *results, const Form *form, Vec model) {
  const int count = form->eigen_count;
  const Modes modes = {
      .outcome = {.rtol = form->solver.rtol, .max_iterations = form->solver.max_iterations},
      .values = NEW_ARRAY(results, double, count),
      .residuals = NEW_ARRAY(results, double, count),
      .modes = NEW_ARRAY(results, Vec, count)};
  for (int i = 0; i < count; i++) modes.modes[i] = vector_like(results, model);
  return modes;
}

Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, Progress progress) {
  const Discretisation *discretisation = system.discretisation;
  const FormProperties *properties = &discretisation->properties;
  const Form *form = discretisation->model->form;
  const Space *space = system.layout->spaces[0];
  const int k = space->element.k;
  const Constraints constraints = gradient_constraints(pool, discretisation, space);
  Mat mass = form_sum_matrix(pool, discretisation, (FormSum){{FORM_MASS}, {1}, 1}, system.layout);
  Vec work = vector_create(pool, space->mesh->team, system.layout->size);
  Eigensolver e = {.form = form,
                   .space = space,
                   .system = system,
                   .problem = {system.matrix, mass, .shift = properties->eigen_shift},
                   .inverse = system.preconditioner->inverse,
                   .scale = properties->eigen_scale,
                   .penalty_factor = PENALTY,
                   .gradient_share = form->preconditioner ? SAFE_GRADIENT_SHARE : GRADIENT_SHARE,
                   .x = vector_like(pool, work),
                   .residual = vector_like(pool, work),
                   .work = work,
                   .direction = vector_like(pool, work),
                   .wanted = form->eigen_count +
                             harmonic_form_bound(pool, space->mesh->base, &constraints, k)};
  e.block_size = e.wanted + GUARD_VECTORS;
  require_enough_dofs(form, space, e.block_size);
  e.largest_block = PetscMin(e.wanted + MOST_GUARD_VECTORS, largest_block(space));
  e.standings = NEW_ARRAY(pool, Standing, e.largest_block);
  if (k)
    e.problem.gradients =
        gradients_create(pool, discretisation, space, 0, mass, constraints.clamps);
  if (e.problem.gradients) require_invariant_gradients(pool, &e, discretisation);
  if (may_be_negative(properties)) raise_shift_to_positive(pool, &e, form);
  e.step_length = measure_step_length(&e);
  start_block(pool, &e);
  Modes modes = modes_create(results, form, work);
  iterate(&e, &modes, progress);
  return modes;
}
