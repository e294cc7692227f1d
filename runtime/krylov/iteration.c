#include "runtime/krylov/iteration.h"

#include "runtime/krylov/advice.h"
#include "runtime/krylov/backward_error.h"
#include "runtime/krylov/turning_point.h"
#include "runtime/operators/fields.h"

enum { MOST_ROUNDS = 12, PROGRESS_STRIDE = 10 };

// A cycle that proves indefinite is damped more, twice at the most.
#define DAMPING_STEP 0.7
#define LEAST_DAMPING_SCALE 0.6

// A round that cuts the residual by this much finds about the whole of the error before it.
#define TELLING_REDUCTION 1e-2

#define USUAL_CONDITION 16

// A cycle that proves this many times worse than usual, at about 12 iterations a digit, is not
// trusted.
#define TRUSTED_CONDITION 8

// On a singular operator, a round may end at a turning point once it has got this far.
#define EARLIEST_TURN 1e-5

struct Iteration {
  Pool *pool;
  KSP ksp;
  TurningPoint *turn;
  Balance *balance;
  KrylovRole role;
  Materials *materials;
  Vec residual, work;

  // Of the current solve.
  KrylovRequest request;
  Vec b, x;
  double load_norm, first_norm, first_residual;
  bool guess_is_acceptable, is_loose;
  double condition; // how many times the preconditioner may understate an error
  bool is_vouched;  // the error has been measured, or the preconditioner is known to show it
  Accuracy accuracy;
  Sizes state_sizes, cycle_sizes; // the second are those of P^-1 r
  int iterations;
  double *history; // the round's relative norm, at each PROGRESS_STRIDE iterations
  int history_count;
  double reduction, iterations_to_go; // what the round aims at, and what that is predicted to take
  KSPConvergedReason reason;
};

const char *iteration_method(const Iteration *k) {
  KSPType type;
  PETSC(KSPGetType(k->ksp, &type));
  return type;
}

// The prediction goes by the rate over the second half of the round so far. A plateau often ends,
// so the solve gives up only once it has spent a quarter of what a factor would cost.
static void follow_progress(void *iteration) {
  Iteration *k = iteration;
  const int last = k->history_count - 1, middle = last / 2;
  team_heed_interrupt(k->balance->system.discretisation->mesh->team);
  if (last < 2) return;
  const double rate =
                   log(k->history[middle] / k->history[last]) / (last - middle) / PROGRESS_STRIDE,
               spent = k->iterations + last * PROGRESS_STRIDE, limit = k->request.max_iterations,
               patience = k->request.patience;
  k->iterations_to_go = rate > 0 ? log(k->history[last] / k->reduction) / rate : INFINITY;
  k->turn->must_stop = patience > 0 && spent >= fmin(patience, limit) / 4 &&
                       k->iterations_to_go > fmin(patience, limit - spent);
}

static PetscErrorCode monitor(KSP ksp, PetscInt iteration, PetscReal norm, void *context) {
  (void)ksp;
  Iteration *k = context;
  const int total = k->iterations + (int)iteration;
  if (iteration == 0) {
    k->first_norm = norm;
    k->turn->below = k->request.projections.fit_load ? EARLIEST_TURN * norm : 0;
  }
  if (iteration == (PetscInt)k->history_count * PROGRESS_STRIDE)
    *APPEND(k->pool, k->history, k->history_count) = norm / k->first_norm;
  if (iteration > 0 && total % PROGRESS_STRIDE == 0)
    report_iteration(k->request.progress, total, k->accuracy.residual * norm / k->first_norm);
  return petsc_callback(follow_progress, k);
}

static bool uses(const Iteration *k, KSPType type) {
  return string_equal(iteration_method(k), type);
}

// After the options, which may have changed the method.
static void choose_norm(Iteration *k) {
  PetscBool is_chosen = PETSC_FALSE;
  if (k->role == KRYLOV_MAIN) PETSC(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &is_chosen));
  if (!is_chosen)
    PETSC(KSPSetNormType(k->ksp, uses(k, KSPCG) ? KSP_NORM_NATURAL : KSP_NORM_DEFAULT));
}

Iteration *iteration_create(Pool *pool, LinearSystem system, KrylovRole role) {
  const Team *team = system.discretisation->mesh->team;
  const SolverPlan *plan = system.discretisation->plan;
  Balance *balance = balance_create(pool, system, string_equal(plan->krylov_method, KSPGMRES));
  Iteration *k = NEW(pool, Iteration);
  *k = (Iteration){.pool = pool,
                   .ksp = krylov_create(pool, team, plan->krylov_method, balance->matrix,
                                        role == KRYLOV_MAIN ? NULL : "inner_"),
                   .balance = balance,
                   .role = role,
                   .materials = materials_create(pool, system.discretisation, system.layout),
                   .residual = vector_create(pool, team, system.layout->size),
                   .work = vector_create(pool, team, system.layout->size)};
  preconditioner_attach(&balance->preconditioner, krylov_preconditioner(k->ksp));
  PETSC(KSPGMRESSetRestart(k->ksp, GMRES_RESTART));
  PETSC(KSPGMRESSetCGSRefinementType(k->ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  k->turn = watch_for_turning_point(pool, k->ksp);
  PETSC(KSPSetFromOptions(k->ksp));
  PETSC(KSPMonitorSet(k->ksp, monitor, k, NULL));
  choose_norm(k);
  return k;
}

// Leaves P^-1 r in `work`, and r_f . (P^-1 r)_f in `squares`.
static void precondition_residual(const Iteration *k, double *squares) {
  PETSC(MatMult(k->balance->system.preconditioner->inverse, k->residual, k->work));
  fields_dot(k->balance->system.layout, k->residual, k->work, squares);
}

static double balanced_norm(const Iteration *k, const double *squares) {
  double sum = 0;
  for (int f = 0; f < layout_field_count(k->balance->system.layout); f++)
    sum += fabs(k->balance->row_scales[f] * squares[f]);
  return sqrt(sum);
}

// An unknown's share of the solution's natural norm is about its share of the residual's, times its
// size over that of P^-1 r.
static void estimate_weights(Iteration *k, const double *squares, const Sizes *sizes) {
  const Form *form = k->balance->system.discretisation->model->form;
  double sums[MAX_UNKNOWNS] = {0};
  for (int f = 0; f < layout_field_count(k->balance->system.layout); f++)
    sums[form->fields[f].unknown] += fabs(k->balance->row_scales[f] * squares[f]);
  for (int u = 0; u < k->accuracy.unknown_count; u++)
    k->accuracy.weights[u] =
        sqrt(sums[u]) / k->load_norm * sizes->whole[u] / k->cycle_sizes.whole[u];
}

// `change` is the last round's correction if that tells the error before it, and else NULL. Half of
// the digits that the round has gained are credited to the error.
static void estimate_errors(Iteration *k, const double *squares, const Sizes *change) {
  if (k->role != KRYLOV_MAIN) return;
  Accuracy *a = &k->accuracy;
  const Sizes *state = k->request.state ? &k->state_sizes : NULL;
  Sizes sizes;
  materials_measure(k->materials, k->work, &k->cycle_sizes);
  materials_measure(k->materials, k->x, &sizes);
  estimate_weights(k, squares, &sizes);
  if (change) accuracy_set_errors(a, change, sqrt(TELLING_REDUCTION), &sizes, state);
  else accuracy_set_errors(a, &k->cycle_sizes, k->condition, &sizes, state);
}

static void doubt_preconditioner(Iteration *k) {
  const LinearSystem system = k->balance->system;
  const Model *model = system.discretisation->model;
  if (k->role != KRYLOV_MAIN || !suspect_preconditioner(model)) return;
  double errors[MAX_FIELDS], *by_unknown = k->accuracy.backward_errors;
  find_backward_errors(k->pool, system, (Attempt){k->b, k->x, k->residual},
                       allowed_backward_error(k->request.rtol), errors);
  for (int u = 0; u < MAX_UNKNOWNS; u++) by_unknown[u] = 0;
  for (int f = 0; f < model->form->field_count; f++) {
    double *own = &by_unknown[model->form->fields[f].unknown];
    *own = fmax(*own, errors[f]);
  }
}

static double shortfall(const Iteration *k) { return accuracy_shortfall(&k->accuracy); }

static bool is_done(const Iteration *k) { return !(shortfall(k) > 1) && k->is_vouched; }

// Rounding in the null space can only make things look worse, so it is removed only if they do.
// A sweep's quick look, which allows no iteration, leaves that to the solve that follows it.
static void measure(Iteration *k, const Sizes *change) {
  const Projections *projections = &k->request.projections;
  PETSC(MatResidual(k->balance->system.matrix, k->b, k->x, k->residual));
  for (int is_projected = 0; is_projected < 2; is_projected++) {
    double squares[MAX_FIELDS];
    if (is_projected) projections->fit_load(projections->context, k->residual);
    precondition_residual(k, squares);
    if (is_projected && k->role == KRYLOV_MAIN)
      projections->fix_gauge(projections->context, k->work);
    k->accuracy.residual = balanced_norm(k, squares) / k->load_norm;
    estimate_errors(k, squares, change);
    doubt_preconditioner(k);
    if (!projections->fit_load || k->request.max_iterations == 0 || is_done(k)) break;
  }
}

// CG with our preconditioner computes the load's natural norm by itself.
static bool ksp_measures_load(const Iteration *k) {
  KSPNormType norm;
  PetscBool is_ours;
  PETSC(KSPGetNormType(k->ksp, &norm));
  PETSC(PetscObjectTypeCompare((PetscObject)krylov_preconditioner(k->ksp), "riesz", &is_ours));
  return is_ours && norm == KSP_NORM_NATURAL && uses(k, KSPCG) && k->request.max_iterations > 0 &&
         !k->request.start.has_guess && !balance_follows_load(k->balance);
}

static void measure_load(Iteration *k) {
  double squares[MAX_FIELDS];
  PETSC(VecCopy(k->b, k->residual));
  if (k->request.start.load_inverse) {
    PETSC(MatMult(k->request.start.load_inverse, k->b, k->work));
    fields_dot(k->balance->system.layout, k->b, k->work, squares);
  } else precondition_residual(k, squares);
  if (balance_follows_load(k->balance)) balance_to_load(k->balance, squares);
  k->load_norm = balanced_norm(k, squares);
}

// A slow iteration shows small eigenvalues. By the bound for CG, the condition number is at least
// (2 iterations / log(1 / reduction))^2, of which a good preconditioner's is allowed for already.
static double condition_from_rate(int iterations, double reduction) {
  return fmax(1, pow(2 * iterations / log(fmin(reduction, 0.1)), 2) / USUAL_CONDITION);
}

// Adds a correction to x, and measures the result. MINRES takes small numbers for a breakdown, so
// the residual is scaled to 1 where its norm is known.
static void run_round(Iteration *k, double reduction) {
  const double scale = k->load_norm > 0 ? k->load_norm * k->accuracy.residual : 1;
  const bool is_first = k->iterations == 0;
  k->reduction = reduction;
  k->history = NULL;
  k->history_count = 0;
  balance_load(k->balance, 1 / scale, k->residual);
  PETSC(KSPSetTolerances(k->ksp, reduction, 0, 1e12, k->request.max_iterations - k->iterations));
  PETSC(KSPSolve(k->ksp, k->residual, k->work));
  balance_solution(k->balance, scale, k->work);
  PETSC(VecAXPY(k->x, 1, k->work));
  PetscInt spent;
  PETSC(KSPGetIterationNumber(k->ksp, &spent));
  PETSC(KSPGetConvergedReason(k->ksp, &k->reason));
  k->iterations += (int)spent;
  if (k->load_norm == 0) k->load_norm = k->first_norm;
  if (is_first)
    k->condition = fmax(k->request.start.condition, condition_from_rate((int)spent, reduction));
  if (is_first && k->role == KRYLOV_MAIN && k->request.start.condition == 0 &&
      k->condition > TRUSTED_CONDITION)
    k->is_vouched = false;
  if (k->reason <= 0 ||
      reduction > fmax(TELLING_REDUCTION, k->request.projections.least_reduction) || is_first) {
    measure(k, NULL);
    return;
  }
  Sizes change;
  if (k->request.projections.fix_gauge && k->role == KRYLOV_MAIN)
    k->request.projections.fix_gauge(k->request.projections.context, k->work);
  materials_measure(k->materials, k->work, &change);
  for (int u = 0; u < k->accuracy.unknown_count; u++)
    if (k->cycle_sizes.whole[u] > 0 && !k->is_vouched)
      k->condition = fmax(k->condition, change.whole[u] / k->cycle_sizes.whole[u]);
  k->is_vouched = true;
  measure(k, &change);
}

// Once the error itself has been measured, the residual need not reach the tolerance.
static bool is_acceptable(const Iteration *k, bool is_at_rounding) {
  const Accuracy *a = &k->accuracy;
  const bool goes_by_residual = a->trusts_cycle || k->role != KRYLOV_MAIN;
  return k->is_vouched &&
         (shortfall(k) <= 1 ||
          (is_at_rounding && a->residual <= (goes_by_residual ? a->rtol : allowed_error(a->rtol)) &&
           accuracy_find_spoilt_unknown(a) < 0));
}

// Of a solution that is zero.
static void reset_accuracy(Iteration *k, double residual) {
  const Discretisation *discretisation = k->balance->system.discretisation;
  const Form *form = discretisation->model->form;
  k->accuracy =
      (Accuracy){.rtol = k->request.rtol,
                 .unknown_count = k->role == KRYLOV_MAIN ? form->unknown_count : 0,
                 .is_uneven = form->field_count == 1 && is_uneven(discretisation->plan, 0),
                 .trusts_cycle = discretisation->plan->trusts_cycle,
                 .residual = residual};
}

// A guess that is worse than none is dropped.
static void measure_start(Iteration *k) {
  k->load_norm = 0;
  if (ksp_measures_load(k)) PETSC(VecCopy(k->b, k->residual));
  else measure_load(k);
  k->first_residual = isfinite(k->load_norm) ? 1 : NAN;
  if (k->request.start.has_guess) {
    measure(k, NULL);
    k->first_residual = k->accuracy.residual;
    k->guess_is_acceptable = is_acceptable(k, true);
    if (k->first_residual <= 1) return;
    PETSC(VecCopy(k->b, k->residual));
  }
  PETSC(VecSet(k->x, 0));
  reset_accuracy(k, isfinite(k->load_norm) ? 1 : NAN);
}

static double first_reduction(Iteration *k) {
  const WarmStart *start = &k->request.start;
  const double residual = k->accuracy.residual, rtol = k->request.rtol,
               needed = start->has_guess ? accuracy_needed_reduction(&k->accuracy) : rtol,
               loose = fmin(start->forcing, residual);
  k->is_loose = loose > needed && residual > rtol;
  if (k->is_loose) return loose;
  const double wanted =
      start->depth > 0 ? fmin(needed, start->depth * fmin(1, rtol / residual)) : needed;
  // The round that measures the error gains the last digits.
  return k->is_vouched ? wanted : fmin(wanted / sqrt(TELLING_REDUCTION), sqrt(TELLING_REDUCTION));
}

static double next_reduction(const Iteration *k) {
  const double needed = accuracy_needed_reduction(&k->accuracy);
  return k->is_vouched ? needed : TELLING_REDUCTION;
}

// The recurrence can drift from the true residual, and the residual can hide a field's error. So
// rounds follow while they still help.
static void solve_in_rounds(Iteration *k) {
  const KrylovRequest *request = &k->request;
  measure_start(k);
  k->reason = KSP_DIVERGED_ITS;
  for (int round = 0; round < MOST_ROUNDS; round++) {
    if (is_done(k) || isnan(k->accuracy.residual)) break;
    if (k->iterations >= request->max_iterations) {
      k->reason = KSP_DIVERGED_ITS;
      break;
    }
    const Accuracy before = k->accuracy;
    const double wanted = round ? next_reduction(k) : first_reduction(k);
    run_round(k, fmax(wanted, request->projections.least_reduction));
    k->is_loose &= k->reason > 0;
    if (k->is_loose || k->turn->must_stop || k->reason == KSP_DIVERGED_INDEFINITE_PC) break;
    if (k->reason == KSP_DIVERGED_INDEFINITE_MAT && uses(k, KSPCG)) {
      PETSC(KSPSetType(k->ksp, KSPMINRES)); // which rounding in a null space does not stop
      choose_norm(k);
    } else if ((round || k->reason < 0) && !accuracy_has_improved(&before, &k->accuracy)) break;
  }
}

static void begin(Iteration *k, Vec b, Vec x, KrylovRequest request) {
  k->request = request;
  k->b = b;
  k->x = x;
  k->iterations = 0;
  k->iterations_to_go = NAN;
  k->condition = fmax(1, request.start.condition);
  k->first_residual = 0;
  k->guess_is_acceptable = k->is_loose = k->turn->must_stop = false;
  reset_accuracy(k, 0);
  k->is_vouched = k->role != KRYLOV_MAIN || k->accuracy.trusts_cycle || request.start.condition > 0;
  if (request.state) materials_measure(k->materials, request.state, &k->state_sizes);
}

static Outcome outcome_of(const Iteration *k, bool is_at_rounding) {
  return (Outcome){.converged = is_acceptable(k, is_at_rounding),
                   .iterations = k->iterations,
                   .residual = k->accuracy.residual,
                   .first_residual = k->first_residual,
                   .guess_is_acceptable = k->guess_is_acceptable,
                   .is_loose = k->is_loose,
                   .condition = k->is_vouched ? k->condition : 0,
                   .iterations_to_go = k->turn->must_stop ? k->iterations_to_go : 0};
}

Outcome iteration_solve(Pool *results, Iteration *k, Vec b, Vec x, KrylovRequest request) {
  begin(k, b, x, request);
  double *damping_scale = k->balance->preconditioner.damping_scale;
  solve_in_rounds(k);
  while (!is_done(k) && k->reason == KSP_DIVERGED_INDEFINITE_PC &&
         *damping_scale > LEAST_DAMPING_SCALE) {
    *damping_scale *= DAMPING_STEP;
    solve_in_rounds(k);
  }
  Outcome outcome = outcome_of(k, k->reason > 0 && !k->is_loose);
  if (!outcome.converged && !outcome.is_loose)
    outcome.reason = explain_iteration(results, k->balance->system.discretisation, k->reason,
                                       &k->accuracy, k->iterations_to_go);
  return outcome;
}

Outcome iteration_judge(Iteration *k, Vec b, Vec x, KrylovRequest request) {
  begin(k, b, x, request);
  k->is_vouched = true; // the caller's own method answers for the rest
  measure_load(k);
  measure(k, NULL);
  return outcome_of(k, true);
}
