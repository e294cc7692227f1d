#include "runtime/krylov/krylov.h"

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

// On a singular operator, a round may end at a turning point once it has got this far.
#define EARLIEST_TURN 1e-5

struct Krylov {
  Pool *pool;
  KSP ksp;
  TurningPoint *turn;
  Balance *balance;
  KrylovRole role;
  Vec residual, work;

  // Of the current solve.
  KrylovRequest request;
  Vec b, x;
  double load_norm, first_norm, first_residual;
  bool guess_is_acceptable, is_loose;
  double condition; // how many times the preconditioner may understate an error
  Accuracy accuracy;
  int iterations;
  KSPConvergedReason reason;
};

const char *krylov_method(const Krylov *krylov) {
  KSPType type;
  PETSC(KSPGetType(krylov->ksp, &type));
  return type;
}

static void heed_interrupt(void *team) { team_heed_interrupt(team); }

static PetscErrorCode monitor(KSP ksp, PetscInt iteration, PetscReal norm, void *context) {
  (void)ksp;
  Krylov *k = context;
  const int total = k->iterations + (int)iteration;
  if (iteration == 0) {
    k->first_norm = norm;
    k->turn->below = k->request.projections.fit_load ? EARLIEST_TURN * norm : 0;
  }
  if (iteration > 0 && total % PROGRESS_STRIDE == 0)
    report_iteration(k->request.progress, total, k->accuracy.residual * norm / k->first_norm);
  return petsc_callback(heed_interrupt, k->balance->system.discretisation->mesh->team);
}

static bool uses(const Krylov *k, KSPType type) { return string_equal(krylov_method(k), type); }

// After the options, which may have changed the method.
static void choose_norm(Krylov *k) {
  PetscBool is_chosen = PETSC_FALSE;
  if (k->role == KRYLOV_MAIN) PETSC(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &is_chosen));
  if (!is_chosen)
    PETSC(KSPSetNormType(k->ksp, uses(k, KSPCG) ? KSP_NORM_NATURAL : KSP_NORM_DEFAULT));
}

Krylov *krylov_solver_create(Pool *pool, LinearSystem system, KrylovRole role) {
  const Team *team = system.discretisation->mesh->team;
  const SolverPlan *plan = system.discretisation->plan;
  Balance *balance = balance_create(pool, system, string_equal(plan->method, KSPGMRES));
  Krylov *k = NEW(pool, Krylov);
  *k = (Krylov){.pool = pool,
                .ksp = krylov_create(pool, team, plan->method, balance->matrix,
                                     role == KRYLOV_MAIN ? NULL : "inner_"),
                .balance = balance,
                .role = role,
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
static void precondition_residual(const Krylov *k, double *squares) {
  PETSC(MatMult(k->balance->system.preconditioner->inverse, k->residual, k->work));
  fields_dot(k->balance->system.layout, k->residual, k->work, squares);
}

static double balanced_norm(const Krylov *k, const double *squares) {
  double sum = 0;
  for (int f = 0; f < layout_field_count(k->balance->system.layout); f++)
    sum += fabs(k->balance->row_scales[f] * squares[f]);
  return sqrt(sum);
}

// `bounds` are on the squared norms of the fields' errors, and may be NULL.
static void estimate_errors(Krylov *k, const double *squares, const double *bounds) {
  const Layout *layout = k->balance->system.layout;
  double corrections[MAX_FIELDS], sizes[MAX_FIELDS];
  fields_dot(layout, k->work, k->work, corrections);
  fields_dot(layout, k->x, k->x, sizes);
  Accuracy *a = &k->accuracy;
  a->field_count = k->role == KRYLOV_MAIN ? layout_field_count(layout) : 0;
  a->is_uneven = a->field_count == 1 && is_uneven(k->balance->system.discretisation->plan, 0);
  for (int f = 0; f < a->field_count; f++) {
    const double error = fmin(pow(k->condition, 2) * corrections[f], bounds ? bounds[f] : INFINITY),
                 residual = sqrt(fabs(k->balance->row_scales[f] * squares[f])) / k->load_norm;
    a->errors[f] = error == 0 ? 0 : sqrt(error / sizes[f]);
    a->weights[f] = residual * sqrt(sizes[f] / corrections[f]);
  }
}

static void doubt_preconditioner(Krylov *k) {
  const LinearSystem system = k->balance->system;
  if (k->role == KRYLOV_MAIN && suspect_preconditioner(system.discretisation->model))
    find_backward_errors(k->pool, system, (Attempt){k->b, k->x, k->residual},
                         allowed_backward_error(k->request.rtol), k->accuracy.backward_errors);
}

static double shortfall(const Krylov *k) {
  return accuracy_shortfall(&k->accuracy, k->request.rtol);
}

// Rounding in the null space can only make things look worse, so it is removed only if they do.
// A sweep's quick look, which allows no iteration, leaves that to the solve that follows it.
static void measure(Krylov *k, const double *bounds) {
  const Projections *projections = &k->request.projections;
  PETSC(MatResidual(k->balance->system.matrix, k->b, k->x, k->residual));
  for (int is_projected = 0; is_projected < 2; is_projected++) {
    double squares[MAX_FIELDS];
    if (is_projected) projections->fit_load(projections->context, k->residual);
    precondition_residual(k, squares);
    if (is_projected && k->role == KRYLOV_MAIN)
      projections->fix_gauge(projections->context, k->work);
    k->accuracy.residual = balanced_norm(k, squares) / k->load_norm;
    estimate_errors(k, squares, bounds);
    doubt_preconditioner(k);
    if (!projections->fit_load || k->request.max_iterations == 0 || !(shortfall(k) > 1)) break;
  }
}

// CG with our preconditioner computes the load's natural norm by itself.
static bool ksp_measures_load(const Krylov *k) {
  KSPNormType norm;
  PetscBool is_ours;
  PETSC(KSPGetNormType(k->ksp, &norm));
  PETSC(PetscObjectTypeCompare((PetscObject)krylov_preconditioner(k->ksp), "riesz", &is_ours));
  return is_ours && norm == KSP_NORM_NATURAL && uses(k, KSPCG) && k->request.max_iterations > 0 &&
         !k->request.start.has_guess && !balance_follows_load(k->balance);
}

static void measure_load(Krylov *k) {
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
static void run_round(Krylov *k, double reduction) {
  const double scale = k->load_norm > 0 ? k->load_norm * k->accuracy.residual : 1;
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
  if (k->iterations == spent)
    k->condition = fmax(k->request.start.condition, condition_from_rate((int)spent, reduction));
  double changes[MAX_FIELDS];
  const bool tells_error = k->iterations > spent && k->reason > 0 && reduction <= TELLING_REDUCTION;
  if (tells_error) fields_dot(k->balance->system.layout, k->work, k->work, changes);
  measure(k, tells_error ? changes : NULL);
}

static bool is_acceptable(const Krylov *k, bool is_at_rounding) {
  const double rtol = k->request.rtol;
  return shortfall(k) <= 1 || (is_at_rounding && k->accuracy.residual <= rtol &&
                               accuracy_find_spoilt_field(&k->accuracy, rtol) < 0);
}

// A guess that is worse than none is dropped.
static void measure_start(Krylov *k) {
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
  k->accuracy = (Accuracy){.residual = isfinite(k->load_norm) ? 1 : NAN};
}

static double first_reduction(Krylov *k) {
  const WarmStart *start = &k->request.start;
  const double residual = k->accuracy.residual, rtol = k->request.rtol,
               needed = start->has_guess ? accuracy_needed_reduction(&k->accuracy, rtol) : rtol,
               loose = fmin(start->forcing, residual);
  k->is_loose = loose > needed && residual > rtol;
  if (k->is_loose) return loose;
  return start->depth > 0 ? fmin(needed, start->depth * fmin(1, rtol / residual)) : needed;
}

// The recurrence can drift from the true residual, and the residual can hide a field's error. So
// rounds follow while they still help.
static void solve_in_rounds(Krylov *k) {
  const KrylovRequest *request = &k->request;
  measure_start(k);
  k->reason = KSP_DIVERGED_ITS;
  for (int round = 0; round < MOST_ROUNDS && shortfall(k) > 1; round++) {
    if (k->iterations >= request->max_iterations) {
      k->reason = KSP_DIVERGED_ITS;
      break;
    }
    const Accuracy before = k->accuracy;
    const double wanted =
        round ? accuracy_needed_reduction(&before, request->rtol) : first_reduction(k);
    run_round(k, fmax(wanted, request->projections.least_reduction));
    k->is_loose &= k->reason > 0;
    if (k->is_loose || k->reason == KSP_DIVERGED_INDEFINITE_PC) break;
    if (k->reason == KSP_DIVERGED_INDEFINITE_MAT && uses(k, KSPCG)) {
      PETSC(KSPSetType(k->ksp, KSPMINRES)); // which rounding in a null space does not stop
      choose_norm(k);
    } else if ((round || k->reason < 0) &&
               !accuracy_has_improved(&before, &k->accuracy, request->rtol))
      break;
  }
}

static void read_tolerance_options(KrylovRequest *request) {
  PetscInt limit = request->max_iterations;
  PETSC(PetscOptionsGetReal(NULL, NULL, "-ksp_rtol", &request->rtol, NULL));
  PETSC(PetscOptionsGetInt(NULL, NULL, "-ksp_max_it", &limit, NULL));
  request->max_iterations = (int)limit;
}

static void begin(Krylov *k, Vec b, Vec x, KrylovRequest request) {
  if (k->role == KRYLOV_MAIN) read_tolerance_options(&request);
  k->request = request;
  k->b = b;
  k->x = x;
  k->iterations = 0;
  k->condition = fmax(1, request.start.condition);
  k->first_residual = 0;
  k->guess_is_acceptable = k->is_loose = false;
  k->accuracy = (Accuracy){0};
}

static Outcome outcome_of(const Krylov *k, bool is_at_rounding) {
  return (Outcome){.converged = is_acceptable(k, is_at_rounding),
                   .iterations = k->iterations,
                   .residual = k->accuracy.residual,
                   .rtol = k->request.rtol,
                   .max_iterations = k->request.max_iterations,
                   .first_residual = k->first_residual,
                   .guess_is_acceptable = k->guess_is_acceptable,
                   .is_loose = k->is_loose,
                   .condition = k->condition};
}

Outcome krylov_solve(Pool *results, Krylov *k, Vec b, Vec x, KrylovRequest request) {
  begin(k, b, x, request);
  if (vector_is_zero(b)) {
    k->guess_is_acceptable = request.start.has_guess && vector_is_zero(x);
    PETSC(VecSet(x, 0));
    return outcome_of(k, false);
  }
  double *damping_scale = k->balance->preconditioner.damping_scale;
  solve_in_rounds(k);
  while (shortfall(k) > 1 && k->reason == KSP_DIVERGED_INDEFINITE_PC &&
         *damping_scale > LEAST_DAMPING_SCALE) {
    *damping_scale *= DAMPING_STEP;
    solve_in_rounds(k);
  }
  Outcome outcome = outcome_of(k, k->reason > 0 && !k->is_loose);
  if (!outcome.converged && !outcome.is_loose)
    outcome.reason = explain_failure(results, k->balance->system.discretisation, k->reason,
                                     &k->accuracy, k->request.rtol);
  return outcome;
}

Outcome krylov_judge(Krylov *k, Vec b, Vec x, KrylovRequest request) {
  begin(k, b, x, request);
  if (!vector_is_zero(b) || !vector_is_zero(x)) {
    measure_load(k);
    measure(k, NULL);
  }
  Outcome outcome = outcome_of(k, true);
  outcome.reason = "the given vector does not solve the form";
  return outcome;
}
