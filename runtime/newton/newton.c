#include "runtime/newton/newton.h"

#include "runtime/newton/jacobian.h"
#include "runtime/newton/newton_state.h"
#include "runtime/operators/fields.h"

#include <float.h>

struct Newton {
  Pool *pool;
  Context *context;
  const Job *job;
  Solution *solution;
  const Layout *layout;
  SNES snes;
  Mat placeholder;
  Residual *residual;
  Jacobian *jacobian;
  double nudge_norm;
  NewtonState course;
};

// The arguments of a callback.
typedef struct {
  Newton *newton;
  double time, shift;
  Vec x, rate, value;
} Call;

static bool is_nonlinear(const Newton *n) { return n->job->model->is_nonlinear; }

// A nonlinear form may be at fault at this state alone, so its refusal is a failure to converge.
static void try_at_state(void (*work)(void *), Call *call) {
  Newton *n = call->newton;
  Failure failure;
  if (!is_nonlinear(n)) work(call);
  else if (!attempt_with_input(n->context, work, call, &failure))
    newton_state_give_up(&n->course, NEWTON_BAD_JACOBIAN, failure.message);
}

// ---- The residual and the Jacobian

static void evaluate(void *data) {
  const Call *c = data;
  Newton *n = c->newton;
  residual_bind(n->residual, c->time, c->x, c->rate);
  if (n->course.verdict || !is_nonlinear(n)) {
    PETSC(VecSet(c->value, 0)); // no step will read it
    return;
  }
  residual_evaluate(n->residual, c->x, c->value);
  if (!n->jacobian->updates && n->nudge_norm == 0 &&
      !(is_finite_vector(c->value) && jacobian_is_finite(n->pool, n->jacobian))) {
    n->nudge_norm = residual_avoid_zero(n->residual);
    evaluate(data);
  }
  if (n->course.pool || is_finite_vector(c->value)) return;
  newton_state_give_up(&n->course, NEWTON_NOT_FINITE, NULL);
  PETSC(VecSet(c->value, 0));
}

PetscErrorCode newton_residual(Newton *n, double time, Vec x, Vec rate, Vec value) {
  return petsc_callback(evaluate, &(Call){n, time, 0, x, rate, value});
}

static void update_jacobian(void *data) {
  const Call *c = data;
  jacobian_update(c->newton->jacobian, c->x, c->time, c->shift);
}

static void linearise(void *call) { try_at_state(update_jacobian, call); }

// SNES has just evaluated the residual here, so the state is bound.
PetscErrorCode newton_linearise(Newton *n, double time, Vec x, double shift) {
  return petsc_callback(linearise, &(Call){n, time, shift, .x = x});
}

// ---- A step

// No relative test can tell that iterates have reached a solution which is zero.
static bool snap_to_zero(Newton *n, double rtol) {
  double norm;
  PETSC(VecNorm(n->jacobian->next.free, NORM_2, &norm));
  if (!(norm <= rtol * fmax(n->course.first_norm, n->nudge_norm))) return false;
  PETSC(VecSet(n->jacobian->next.free, 0));
  n->course.first_norm = 0;
  return true;
}

// The solution's outcome sums the iterations of all the steps. Only the last step's warning holds.
static void record_step(Newton *n, LinearResult result) {
  Solution *s = n->solution;
  s->factor_nonzeros = sequence_setup(n->jacobian->sequence)->preconditioner->view.factor_nonzeros;
  result.outcome.iterations += s->outcome.iterations;
  if (is_nonlinear(n)) {
    n->course.warning = result.warning ? string_format(n->course.pool, "%s", result.warning) : NULL;
    result.warning = NULL;
  }
  record_result(s, result);
}

// A solve that only confirms the last step is none itself.
static void count_step(Newton *n, const Outcome *linear) {
  if (is_nonlinear(n) &&
      (n->course.verdict < 0 || !(linear->iterations || n->course.moves_boundary)))
    return;
  n->solution->newton_iterations++;
  if (is_nonlinear(n) && n->job->form->time.step == 0)
    context_announce(n->context, "Newton step %d: residual %.1e, %d iterations",
                     n->solution->newton_iterations, linear->first_residual, linear->iterations);
}

static void solve_for_step(void *data) {
  const Call *c = data;
  Newton *n = c->newton;
  NewtonState *course = &n->course;
  Vec residual = c->x, step = c->value, x = n->jacobian->x;
  Pool *scratch = pool_create(course->pool);
  course->moves_boundary = full_vector_constrained_size(n->layout, residual) >
                           4 * DBL_EPSILON * full_vector_constrained_size(n->layout, x);
  const LinearResult result =
      jacobian_solve(scratch, n->jacobian, residual, newton_state_forcing(course));
  const bool is_zero = is_nonlinear(n) && snap_to_zero(n, result.outcome.rtol);
  full_vector_pack((Unpacked){n->layout, n->jacobian->next.free, n->residual->boundary.state},
                   step);
  course->change = full_vector_distance(n->layout, step, x);
  PETSC(VecAYPX(step, -1, x));
  record_step(n, result);
  if (is_nonlinear(n))
    newton_state_judge_step(course, &result.outcome, is_zero && course->change == 0);
  else
    course->verdict =
        result.outcome.converged ? SNES_CONVERGED_FNORM_RELATIVE : SNES_DIVERGED_LINEAR_SOLVE;
  count_step(n, &result.outcome);
  pool_destroy(scratch);
}

// To SNES this is the preconditioner, and the whole linear solver.
static void find_step(void *newton, Vec residual, Vec step) {
  Newton *n = newton;
  if (!n->course.verdict)
    try_at_state(solve_for_step, &(Call){.newton = n, .x = residual, .value = step});
  if (n->course.verdict < 0 && is_nonlinear(n)) PETSC(VecSet(step, 0));
}

static void shorten_step(void *data) {
  const Call *c = data;
  Newton *n = c->newton;
  if (n->course.verdict) return;
  Line line = {.snes = n->snes,
               .layout = n->layout,
               .plan = n->job->discretisation.plan,
               .setup = sequence_setup(n->jacobian->sequence),
               .x = c->x,
               .step = c->value};
  PETSC(SNESGetFunction(n->snes, &line.residual, NULL, NULL));
  PETSC(VecScale(line.step, newton_state_step_length(&n->course, line)));
}

static PetscErrorCode check_step(SNESLineSearch search, Vec x, Vec step, PetscBool *is_changed,
                                 void *newton) {
  (void)search;
  *is_changed = PETSC_TRUE;
  return petsc_callback(shorten_step, &(Call){.newton = newton, .x = x, .value = step});
}

// ---- Taking over the SNES

typedef struct {
  Newton *newton;
  PetscInt iteration;
  SNESConvergedReason *reason;
} Review;

static void review(void *data) {
  const Review *r = data;
  Newton *n = r->newton;
  Vec x;
  PETSC(SNESGetSolution(n->snes, &x));
  if (r->iteration == 0) newton_state_begin(&n->course, n->pool, x);
  *r->reason = n->course.verdict;
  if (n->course.verdict) newton_state_end(&n->course);
}

static PetscErrorCode test_convergence(SNES snes, PetscInt iteration, PetscReal x_norm,
                                       PetscReal step_norm, PetscReal residual_norm,
                                       SNESConvergedReason *reason, void *newton) {
  (void)snes, (void)x_norm, (void)step_norm, (void)residual_norm;
  return petsc_callback(review, &(Review){newton, iteration, reason});
}

static void take_over(Newton *n) {
  const Team *team = n->context->team;
  PetscInt size;
  KSP ksp;
  SNESLineSearch search;
  PETSC(VecGetLocalSize(n->jacobian->x, &size));
  n->placeholder = vector_operator(n->pool, team, (int)size, find_step, n);
  PETSC(SNESSetType(n->snes, SNESNEWTONLS));
  PETSC(SNESSetTolerances(n->snes, 0, 0, 0, PETSC_MAX_INT, PETSC_MAX_INT));
  PETSC(SNESSetConvergenceTest(n->snes, test_convergence, n, NULL));
  PETSC(SNESGetLineSearch(n->snes, &search));
  PETSC(SNESLineSearchSetType(search, SNESLINESEARCHNONE));
  PETSC(SNESLineSearchSetPreCheck(search, check_step, n));
  PETSC(SNESGetKSP(n->snes, &ksp));
  PETSC(KSPSetOptionsPrefix(ksp, "newton_"));
  PETSC(KSPSetType(ksp, KSPPREONLY));
  precondition_with(krylov_preconditioner(ksp), n->placeholder, "riesz linear solve");
}

Newton *newton_create(Pool *pool, Context *context, Job *job, Solution *solution, SNES snes,
                      double solve_count) {
  const Layout *layout = &solution->spaces->layout;
  Newton *n = NEW(pool, Newton);
  *n = (Newton){.pool = pool,
                .context = context,
                .job = job,
                .solution = solution,
                .layout = layout,
                .snes = snes,
                .residual = residual_create(pool, job, layout),
                .course.solution = solution};
  n->jacobian = jacobian_create(pool, context, n->residual, solution->spaces, solve_count);
  take_over(n);
  return n;
}

Mat newton_placeholder(const Newton *n) { return n->placeholder; }

void newton_bind(Newton *n, double time, Vec x) { residual_bind(n->residual, time, x, NULL); }
