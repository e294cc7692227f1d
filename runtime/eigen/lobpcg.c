#include "runtime/eigen/lobpcg.h"

#include "runtime/eigen/mode_block.h"

#include <float.h>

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

// A zero mode is worked on down to this residual, which leaves its value near the square of that.
#define TELLING_RESIDUAL 1e-6

enum { REVIEW_STRIDE = 4, MOST_IDLE_STEPS = 24 };

typedef struct {
  double residual;   // as last measured
  double plain_norm; // of the residual's coefficients, at that time
} Standing;

typedef struct {
  const Form *form;
  const Layout *layout;
  ModeProblem problem;
  double step_length; // makes the preconditioner about the inverse of the shifted form
  double penalty_factor, penalty, gradient_share;
  Vec x;
  ModeBlock *block;
  Standing *standings; // by pair
  int null_bound;      // the wanted pairs include as many zero modes
  int wanted, block_size, largest_block, pair_count;
} Lobpcg;

// Until little of what is left is a gradient, however much was.
static void clear_roughly(const Lobpcg *e, Vec x) {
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
static double measure_step_length(Lobpcg *e) {
  ModeProblem *p = &e->problem;
  fields_fill_random(e->layout, 198, e->x);
  clear_roughly(e, e->x);
  multiply_shifted(p, e->x, p->residual);
  return vector_dot(e->x, p->residual) /
         pow(natural_norm(p->system.preconditioner->inverse, p->residual, p->correction), 2);
}

// The first vectors are smooth, by one step of inverse iteration from random ones. Guesses join
// them.
static void start_block(Pool *pool, Lobpcg *e, ModeRequest request) {
  const ModeProblem *p = &e->problem;
  e->block = mode_block_create(pool, p, e->block_size);
  for (int i = 0; i < e->block_size; i++) {
    fill_start_vector(e->layout, 200 + i, e->x);
    clear_roughly(e, e->x);
    PETSC(MatMult(p->mass, e->x, p->weighted));
    PETSC(MatMult(p->system.preconditioner->inverse, p->weighted, e->x));
    clear_roughly(e, e->x);
    mode_block_add(e->block, e->x);
  }
  e->pair_count = mode_block_step(e->block, 0);
  if (request.start_count == 0) return;
  for (int i = 0; i < request.start_count; i++) {
    PETSC(VecCopy(request.starts[i], e->x));
    clear_roughly(e, e->x);
    mode_block_add(e->block, e->x);
  }
  e->pair_count = mode_block_step(e->block, 0);
}

static double last_shifted_value(const Lobpcg *e, int count) {
  return shifted(&e->problem, mode_block_pair(e->block, PetscMin(count, e->pair_count) - 1).value);
}

static void choose_penalty(Lobpcg *e) {
  bool is_weak = false;
  for (int i = 0; i < e->pair_count; i++)
    is_weak |= mode_block_pair(e->block, i).penalty_share > GREATEST_PENALTY_SHARE;
  if (is_weak) e->penalty_factor *= 2;
  e->penalty = e->penalty_factor * last_shifted_value(e, e->pair_count);
}

// A value's error is about the square of its residual, and may hide that it is zero.
static bool is_done(const Lobpcg *e, Measure m) {
  const bool may_be_zero = fabs(m.value) < 100 * pow(m.residual, 2) * shifted(&e->problem, m.value);
  const double gap = 1 - last_shifted_value(e, e->wanted) / shifted(&e->problem, m.value),
               tolerance = fmax(e->form->solver.rtol, GUARD_SHARE * gap);
  return m.residual <= (may_be_zero ? fmin(tolerance, TELLING_RESIDUAL) : tolerance);
}

// No more modes are zero than the null space has room for, however small their values.
static bool is_zero_mode(const Lobpcg *e, Measure m, int earlier_zero_modes) {
  return earlier_zero_modes < e->null_bound &&
         fabs(m.value) < pow(TELLING_RESIDUAL, 1.5) * e->problem.scale;
}

// Leaves M x in `weighted`. A pair that was done stays so, unless others have been mixed into it.
static Measure measure_pair(const Lobpcg *e, int i) {
  Standing *standing = &e->standings[i];
  const double value = mode_block_pair(e->block, i).value;
  double plain_norm;
  mode_block_residual(e->block, i, e->problem.weighted, e->problem.residual);
  PETSC(VecNorm(e->problem.residual, NORM_2, &plain_norm));
  const Measure guess = {value, standing->residual * fmax(1, plain_norm / standing->plain_norm)};
  if (standing->plain_norm > 0 && is_done(e, guess)) return guess;
  mode_block_vector(e->block, i, e->x);
  const Measure m = measure_known_residual(&e->problem, e->x, value);
  *standing = (Standing){m.residual, plain_norm};
  return m;
}

// A gradient g weighs sqrt(penalty) g in the block's energy, and about value g / sqrt(scale) in the
// next residual.
static void add_direction(const Lobpcg *e, Measure m) {
  const double value = shifted(&e->problem, m.value),
               weight = fmax(sqrt(e->penalty), value / sqrt(e->problem.scale));
  PETSC(VecScale(e->problem.correction, e->step_length));
  if (e->problem.gradients)
    gradients_match(e->problem.gradients, e->problem.weighted, e->problem.correction,
                    e->gradient_share, m.residual * sqrt(value) / weight);
  mode_block_add(e->block, e->problem.correction);
}

// Adds a direction for each pair that is not done, unless the wanted ones all are. Returns the
// greatest residual among those, or 0 if they are done.
static double add_directions(const Lobpcg *e) {
  double worst = 0;
  for (int i = 0, found = 0; i < e->pair_count; i++) {
    const bool is_wanted = i < e->wanted && found < e->form->eigen_count;
    if (!is_wanted && worst == 0) break;
    const Measure m = measure_pair(e, i);
    found += !is_zero_mode(e, m, i - found);
    if (is_done(e, m)) continue;
    if (is_wanted && !(m.residual <= worst)) worst = m.residual;
    add_direction(e, m);
  }
  return worst;
}

// Keeps the nonzero modes, and judges them by their own images.
static void collect(const Lobpcg *e, Modes *modes) {
  Outcome *outcome = &modes->outcome;
  modes->count = 0;
  outcome->residual = 0;
  for (int i = 0; i < PetscMin(e->wanted, e->pair_count); i++) {
    if (modes->count == e->form->eigen_count) break;
    Vec x = modes->modes[modes->count];
    mode_block_vector(e->block, i, x);
    if (e->problem.gradients) gradients_remove(e->problem.gradients, x, GRADIENT_TOLERANCE);
    const Measure m = measure_mode(&e->problem, x);
    if (is_zero_mode(e, m, i - modes->count)) continue;
    modes->values[modes->count] = m.value;
    modes->residuals[modes->count++] = m.residual;
    if (!(m.residual <= outcome->residual)) outcome->residual = m.residual;
  }
  outcome->converged = modes->count == e->form->eigen_count && outcome->residual <= outcome->rtol;
}

// A residual is relative to the shifted value, so it says little of a value far below the shift.
// With s the size of the residual, the value's error is at most s, and about s^2 over the gap to
// the next modes. That gap is taken to be no more than the value, or than the way to the block's
// end. Returns whether that leaves every value half of the tolerance's digits.
static bool resolves_values(const Lobpcg *e, const Modes *modes) {
  const double last = mode_block_pair(e->block, e->pair_count - 1).value;
  for (int i = 0; i < modes->count; i++) {
    const double value = modes->values[i],
                 size = fmax(modes->residuals[i], DBL_EPSILON) * shifted(&e->problem, value),
                 error = fmin(size, size * size / fabs(last - value));
    if (!(fmax(error, size * size / fabs(value)) <= sqrt(e->form->solver.rtol) * fabs(value)))
      return false;
  }
  return true;
}

// Returns whether the block has grown.
static bool grow_past_cluster(Lobpcg *e) {
  if (e->block_size == e->largest_block ||
      last_shifted_value(e, e->block_size) >=
          (1 + CLUSTER_WIDTH) * last_shifted_value(e, e->wanted))
    return false;
  e->block_size = PetscMin(e->block_size + GUARD_VECTORS, e->largest_block);
  mode_block_grow(e->block, e->block_size);
  return true;
}

// A stall may come of rounding in the images, or of the gradients that are left.
static void restart(Lobpcg *e) {
  e->gradient_share /= 4;
  for (int i = 0; i < e->largest_block; i++) e->standings[i] = (Standing){0};
  mode_block_restart(e->block);
  e->pair_count = mode_block_step(e->block, e->penalty);
}

// Returns whether that brought the wanted values down, or made the block larger.
static bool take_step(Lobpcg *e, bool is_review) {
  const double before = last_shifted_value(e, e->wanted);
  const bool has_grown = is_review && grow_past_cluster(e);
  e->pair_count = mode_block_step(e->block, e->penalty);
  return has_grown || last_shifted_value(e, e->wanted) < (1 - TELLING_FALL) * before;
}

static void iterate(Lobpcg *e, Modes *modes, Progress progress) {
  Outcome *outcome = &modes->outcome;
  double best = INFINITY;
  for (int idle = 0; idle < MOST_IDLE_STEPS && outcome->iterations < outcome->max_iterations;) {
    if (mode_block_is_indefinite(e->block)) break;
    team_heed_interrupt(e->problem.system.discretisation->mesh->team);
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

// Returns why the modes cannot be trusted, or NULL.
static const char *find_doubt(const Lobpcg *e, const Modes *modes) {
  if (mode_block_is_indefinite(e->block))
    return "the shifted form was not positive on LOBPCG's search space";
  if (modes->outcome.converged && !resolves_values(e, modes))
    return "an eigenvalue is too small beside LOBPCG's shift to be resolved";
  return NULL;
}

void run_lobpcg(Pool *pool, ModeProblem problem, int null_bound, int largest_block, Modes *modes,
                ModeRequest request) {
  const Form *form = problem.system.discretisation->model->form;
  Lobpcg e = {.form = form,
              .layout = problem.system.layout,
              .problem = problem,
              .penalty_factor = PENALTY,
              .gradient_share = form->preconditioner ? SAFE_GRADIENT_SHARE : GRADIENT_SHARE,
              .x = vector_like(pool, problem.residual),
              .standings = NEW_ARRAY(pool, Standing, largest_block),
              .null_bound = null_bound,
              .wanted = form->eigen_count + null_bound,
              .block_size = form->eigen_count + null_bound + GUARD_VECTORS,
              .largest_block = largest_block};
  e.step_length = measure_step_length(&e);
  start_block(pool, &e, request);
  iterate(&e, modes, request.progress);
  const char *doubt = find_doubt(&e, modes);
  if (!doubt) return;
  modes->outcome.converged = false;
  modes->outcome.reason = doubt;
}
