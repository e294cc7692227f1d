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

const char *iteration_method(const Iteration *it) {
  KSPType type;
  PETSC(KSPGetType(it->ksp, &type));
  return type;
}

// The prediction goes by the rate over the second half of the round so far. A plateau often ends,
// so the solve gives up only once it has spent a quarter of what a factor would cost.
static void follow_progress(void *iteration) {
  Iteration *it = iteration;
  const int last = it->history_count - 1, middle = last / 2;
  team_heed_interrupt(it->balance->system.discretisation->mesh->team);
  if (last < 2) return;
  const double rate =
                   log(it->history[middle] / it->history[last]) / (last - middle) / PROGRESS_STRIDE,
               spent = it->iterations + last * PROGRESS_STRIDE, limit = it->request.max_iterations,
               patience = it->request.patience;
  it->iterations_to_go = rate > 0 ? log(it->history[last] / it->reduction) / rate : INFINITY;
  it->turn->must_stop = patience > 0 && spent >= fmin(patience, limit) / 4 &&
                        it->iterations_to_go > fmin(patience, limit - spent);
}

static PetscErrorCode monitor(KSP ksp, PetscInt iteration, PetscReal norm, void *context) {
  (void)ksp;
  Iteration *it = context;
  const int total = it->iterations + (int)iteration;
  if (iteration == 0) {
    it->first_norm = norm;
    it->turn->below = it->request.projections.fit_load ? EARLIEST_TURN * norm : 0;
  }
  if (iteration == (PetscInt)it->history_count * PROGRESS_STRIDE)
    *APPEND(it->pool, it->history, it->history_count) = norm / it->first_norm;
  if (iteration > 0 && total % PROGRESS_STRIDE == 0)
    report_iteration(it->request.progress, total, it->accuracy.residual * norm / it->first_norm);
  return petsc_callback(follow_progress, it);
}

static bool uses(const Iteration *it, KSPType type) {
  return string_equal(iteration_method(it), type);
}

// After the options, which may have changed the method.
static void choose_norm(Iteration *it) {
  PetscBool is_chosen = PETSC_FALSE;
  if (it->role == KRYLOV_MAIN) PETSC(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &is_chosen));
  if (!is_chosen)
    PETSC(KSPSetNormType(it->ksp, uses(it, KSPCG) ? KSP_NORM_NATURAL : KSP_NORM_DEFAULT));
}

Iteration *iteration_create(Pool *pool, LinearSystem system, KrylovRole role) {
  const Team *team = system.discretisation->mesh->team;
  const SolverPlan *plan = system.discretisation->plan;
  Balance *balance = balance_create(pool, system, string_equal(plan->krylov_method, KSPGMRES));
  Iteration *it = NEW(pool, Iteration);
  *it = (Iteration){.pool = pool,
                    .ksp = krylov_create(pool, team, plan->krylov_method, balance->matrix,
                                         role == KRYLOV_MAIN ? NULL : "inner_"),
                    .balance = balance,
                    .role = role,
                    .materials = materials_create(pool, system.discretisation, system.layout),
                    .residual = vector_create(pool, team, system.layout->size),
                    .work = vector_create(pool, team, system.layout->size)};
  preconditioner_attach(&balance->preconditioner, krylov_preconditioner(it->ksp));
  PETSC(KSPGMRESSetRestart(it->ksp, GMRES_RESTART));
  PETSC(KSPGMRESSetCGSRefinementType(it->ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  it->turn = watch_for_turning_point(pool, it->ksp);
  PETSC(KSPSetFromOptions(it->ksp));
  PETSC(KSPMonitorSet(it->ksp, monitor, it, NULL));
  choose_norm(it);
  return it;
}

// Leaves P^-1 r in `work`, and r_f . (P^-1 r)_f in `squares`.
static void precondition_residual(const Iteration *it, double *squares) {
  PETSC(MatMult(it->balance->system.preconditioner->inverse, it->residual, it->work));
  fields_dot(it->balance->system.layout, it->residual, it->work, squares);
}

static double balanced_norm(const Iteration *it, const double *squares) {
  double sum = 0;
  for (int f = 0; f < layout_field_count(it->balance->system.layout); f++)
    sum += fabs(it->balance->row_scales[f] * squares[f]);
  return sqrt(sum);
}

// An unknown's share of the solution's natural norm is about its share of the residual's, times its
// size over that of P^-1 r.
static void estimate_weights(Iteration *it, const double *squares, const Sizes *sizes) {
  const Form *form = it->balance->system.discretisation->model->form;
  double sums[MAX_UNKNOWNS] = {0};
  for (int f = 0; f < layout_field_count(it->balance->system.layout); f++)
    sums[form->fields[f].unknown] += fabs(it->balance->row_scales[f] * squares[f]);
  for (int u = 0; u < it->accuracy.unknown_count; u++)
    it->accuracy.weights[u] =
        sqrt(sums[u]) / it->load_norm * sizes->whole[u] / it->cycle_sizes.whole[u];
}

// `change` is the last round's correction if that tells the error before it, and else NULL. Half of
// the digits that the round has gained are credited to the error.
static void estimate_errors(Iteration *it, const double *squares, const Sizes *change) {
  if (it->role != KRYLOV_MAIN) return;
  Accuracy *a = &it->accuracy;
  const Sizes *state = it->request.state ? &it->state_sizes : NULL;
  Sizes sizes;
  materials_measure(it->materials, it->work, &it->cycle_sizes);
  materials_measure(it->materials, it->x, &sizes);
  estimate_weights(it, squares, &sizes);
  if (change) accuracy_set_errors(a, change, sqrt(TELLING_REDUCTION), &sizes, state);
  else accuracy_set_errors(a, &it->cycle_sizes, it->condition, &sizes, state);
}

static void doubt_preconditioner(Iteration *it) {
  const LinearSystem system = it->balance->system;
  const Model *model = system.discretisation->model;
  if (it->role != KRYLOV_MAIN || !suspect_preconditioner(model)) return;
  double errors[MAX_FIELDS], *by_unknown = it->accuracy.backward_errors;
  find_backward_errors(it->pool, system, (Attempt){it->b, it->x, it->residual},
                       allowed_backward_error(it->request.rtol), errors);
  for (int u = 0; u < MAX_UNKNOWNS; u++) by_unknown[u] = 0;
  for (int f = 0; f < model->form->field_count; f++) {
    double *own = &by_unknown[model->form->fields[f].unknown];
    *own = fmax(*own, errors[f]);
  }
}

static double shortfall(const Iteration *it) { return accuracy_shortfall(&it->accuracy); }

static bool is_done(const Iteration *it) { return !(shortfall(it) > 1) && it->is_vouched; }

// Rounding in the null space can only make things look worse, so it is removed only if they do.
// A sweep's quick look, which allows no iteration, leaves that to the solve that follows it.
static void measure(Iteration *it, const Sizes *change) {
  const Projections *projections = &it->request.projections;
  PETSC(MatResidual(it->balance->system.matrix, it->b, it->x, it->residual));
  for (int is_projected = 0; is_projected < 2; is_projected++) {
    double squares[MAX_FIELDS];
    if (is_projected) projections->fit_load(projections->context, it->residual);
    precondition_residual(it, squares);
    if (is_projected && it->role == KRYLOV_MAIN)
      projections->fix_gauge(projections->context, it->work);
    it->accuracy.residual = balanced_norm(it, squares) / it->load_norm;
    estimate_errors(it, squares, change);
    doubt_preconditioner(it);
    if (!projections->fit_load || it->request.max_iterations == 0 || is_done(it)) break;
  }
}

// CG with our preconditioner computes the load's natural norm by itself.
static bool ksp_measures_load(const Iteration *it) {
  KSPNormType norm;
  PetscBool is_ours;
  PETSC(KSPGetNormType(it->ksp, &norm));
  PETSC(PetscObjectTypeCompare((PetscObject)krylov_preconditioner(it->ksp), "riesz", &is_ours));
  return is_ours && norm == KSP_NORM_NATURAL && uses(it, KSPCG) && it->request.max_iterations > 0 &&
         !it->request.start.has_guess && !balance_follows_load(it->balance);
}

static void measure_load(Iteration *it) {
  double squares[MAX_FIELDS];
  PETSC(VecCopy(it->b, it->residual));
  if (it->request.start.load_inverse) {
    PETSC(MatMult(it->request.start.load_inverse, it->b, it->work));
    fields_dot(it->balance->system.layout, it->b, it->work, squares);
  } else precondition_residual(it, squares);
  if (balance_follows_load(it->balance)) balance_to_load(it->balance, squares);
  it->load_norm = balanced_norm(it, squares);
}

// A slow iteration shows small eigenvalues. By the bound for CG, the condition number is at least
// (2 iterations / log(1 / reduction))^2, of which a good preconditioner's is allowed for already.
static double condition_from_rate(int iterations, double reduction) {
  return fmax(1, pow(2 * iterations / log(fmin(reduction, 0.1)), 2) / USUAL_CONDITION);
}

// Adds a correction to x, and measures the result. MINRES takes small numbers for a breakdown, so
// the residual is scaled to 1 where its norm is known.
static void run_round(Iteration *it, double reduction) {
  const double scale = it->load_norm > 0 ? it->load_norm * it->accuracy.residual : 1;
  const bool is_first = it->iterations == 0;
  it->reduction = reduction;
  it->history = NULL;
  it->history_count = 0;
  balance_load(it->balance, 1 / scale, it->residual);
  PETSC(KSPSetTolerances(it->ksp, reduction, 0, 1e12, it->request.max_iterations - it->iterations));
  PETSC(KSPSolve(it->ksp, it->residual, it->work));
  balance_solution(it->balance, scale, it->work);
  PETSC(VecAXPY(it->x, 1, it->work));
  PetscInt spent;
  PETSC(KSPGetIterationNumber(it->ksp, &spent));
  PETSC(KSPGetConvergedReason(it->ksp, &it->reason));
  it->iterations += (int)spent;
  if (it->load_norm == 0) it->load_norm = it->first_norm;
  if (is_first)
    it->condition = fmax(it->request.start.condition, condition_from_rate((int)spent, reduction));
  if (is_first && it->role == KRYLOV_MAIN && it->request.start.condition == 0 &&
      it->condition > TRUSTED_CONDITION)
    it->is_vouched = false;
  if (it->reason <= 0 ||
      reduction > fmax(TELLING_REDUCTION, it->request.projections.least_reduction) || is_first) {
    measure(it, NULL);
    return;
  }
  Sizes change;
  if (it->request.projections.fix_gauge && it->role == KRYLOV_MAIN)
    it->request.projections.fix_gauge(it->request.projections.context, it->work);
  materials_measure(it->materials, it->work, &change);
  for (int u = 0; u < it->accuracy.unknown_count; u++)
    if (it->cycle_sizes.whole[u] > 0 && !it->is_vouched)
      it->condition = fmax(it->condition, change.whole[u] / it->cycle_sizes.whole[u]);
  it->is_vouched = true;
  measure(it, &change);
}

// Once the error itself has been measured, the residual need not reach the tolerance.
static bool is_acceptable(const Iteration *it, bool is_at_rounding) {
  const Accuracy *a = &it->accuracy;
  const bool goes_by_residual = a->trusts_cycle || it->role != KRYLOV_MAIN;
  return it->is_vouched &&
         (shortfall(it) <= 1 ||
          (is_at_rounding && a->residual <= (goes_by_residual ? a->rtol : allowed_error(a->rtol)) &&
           accuracy_find_spoilt_unknown(a) < 0));
}

// Of a solution that is zero.
static void reset_accuracy(Iteration *it, double residual) {
  const Discretisation *discretisation = it->balance->system.discretisation;
  const Form *form = discretisation->model->form;
  it->accuracy =
      (Accuracy){.rtol = it->request.rtol,
                 .unknown_count = it->role == KRYLOV_MAIN ? form->unknown_count : 0,
                 .is_uneven = form->field_count == 1 && is_uneven(discretisation->plan, 0),
                 .trusts_cycle = discretisation->plan->trusts_cycle,
                 .residual = residual};
}

// A guess that is worse than none is dropped.
static void measure_start(Iteration *it) {
  it->load_norm = 0;
  if (ksp_measures_load(it)) PETSC(VecCopy(it->b, it->residual));
  else measure_load(it);
  it->first_residual = isfinite(it->load_norm) ? 1 : NAN;
  if (it->request.start.has_guess) {
    measure(it, NULL);
    it->first_residual = it->accuracy.residual;
    if (it->first_residual <= 1) return;
    PETSC(VecCopy(it->b, it->residual));
  }
  PETSC(VecSet(it->x, 0));
  reset_accuracy(it, isfinite(it->load_norm) ? 1 : NAN);
}

static double first_reduction(Iteration *it) {
  const WarmStart *start = &it->request.start;
  const double residual = it->accuracy.residual, rtol = it->request.rtol,
               needed = start->has_guess ? accuracy_needed_reduction(&it->accuracy) : rtol;
  const double wanted =
      start->depth > 0 ? fmin(needed, start->depth * fmin(1, rtol / residual)) : needed;
  // The round that measures the error gains the last digits.
  return it->is_vouched ? wanted : fmin(wanted / sqrt(TELLING_REDUCTION), sqrt(TELLING_REDUCTION));
}

static double next_reduction(const Iteration *it) {
  const double needed = accuracy_needed_reduction(&it->accuracy);
  return it->is_vouched ? needed : TELLING_REDUCTION;
}

// The recurrence can drift from the true residual, and the residual can hide a field's error. So
// rounds follow while they still help.
static void solve_in_rounds(Iteration *it) {
  const KrylovRequest *request = &it->request;
  measure_start(it);
  it->reason = KSP_DIVERGED_ITS;
  for (int round = 0; round < MOST_ROUNDS; round++) {
    if (is_done(it) || isnan(it->accuracy.residual)) break;
    if (it->iterations >= request->max_iterations) {
      it->reason = KSP_DIVERGED_ITS;
      break;
    }
    const Accuracy before = it->accuracy;
    const double wanted = round ? next_reduction(it) : first_reduction(it);
    run_round(it, fmax(wanted, request->projections.least_reduction));
    if (it->turn->must_stop || it->reason == KSP_DIVERGED_INDEFINITE_PC) break;
    if (it->reason == KSP_DIVERGED_INDEFINITE_MAT && uses(it, KSPCG)) {
      PETSC(KSPSetType(it->ksp, KSPMINRES)); // which rounding in a null space does not stop
      choose_norm(it);
    } else if ((round || it->reason < 0) && !accuracy_has_improved(&before, &it->accuracy)) break;
  }
}

static void begin(Iteration *it, Vec b, Vec x, KrylovRequest request) {
  it->request = request;
  it->b = b;
  it->x = x;
  it->iterations = 0;
  it->iterations_to_go = NAN;
  it->condition = fmax(1, request.start.condition);
  it->first_residual = 0;
  it->turn->must_stop = false;
  reset_accuracy(it, 0);
  it->is_vouched =
      it->role != KRYLOV_MAIN || it->accuracy.trusts_cycle || request.start.condition > 0;
  if (request.state) materials_measure(it->materials, request.state, &it->state_sizes);
}

static Outcome outcome_of(const Iteration *it, bool is_at_rounding) {
  return (Outcome){.converged = is_acceptable(it, is_at_rounding),
                   .iterations = it->iterations,
                   .residual = it->accuracy.residual,
                   .first_residual = it->first_residual,
                   .condition = it->is_vouched ? it->condition : 0,
                   .iterations_to_go = it->turn->must_stop ? it->iterations_to_go : 0};
}

Outcome iteration_solve(Pool *results, Iteration *it, Vec b, Vec x, KrylovRequest request) {
  begin(it, b, x, request);
  double *damping_scale = it->balance->preconditioner.damping_scale;
  solve_in_rounds(it);
  while (!is_done(it) && it->reason == KSP_DIVERGED_INDEFINITE_PC &&
         *damping_scale > LEAST_DAMPING_SCALE) {
    *damping_scale *= DAMPING_STEP;
    solve_in_rounds(it);
  }
  Outcome outcome = outcome_of(it, it->reason > 0);
  if (!outcome.converged)
    outcome.reason = explain_iteration(results, it->balance->system.discretisation, it->reason,
                                       &it->accuracy, it->iterations_to_go);
  return outcome;
}

Outcome iteration_judge(Iteration *it, Vec b, Vec x, KrylovRequest request) {
  begin(it, b, x, request);
  it->is_vouched = true; // the caller's own method answers for the rest
  measure_load(it);
  measure(it, NULL);
  return outcome_of(it, true);
}
