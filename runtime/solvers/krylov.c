#include "runtime/solvers/krylov.h"

#include <math.h>

enum { GMRES_RESTART = 100, MOST_ROUNDS = 8, PROGRESS_STRIDE = 10 };

#define LEAST_DAMPING_SCALE 0.6

struct Krylov {
  KSP ksp;
  Mat matrix, inverse;
  double *damping_scale;
  bool is_main, met_indefinite_cycle;
  Vec residual, work;
  Progress progress;
  int earlier_iterations;
  double first_norm, earlier_reduction;
};

KSPType choose_krylov_method(const Traits *traits) {
  return traits->is_positive ? KSPCG : traits->is_symmetric ? KSPMINRES : KSPGMRES;
}

const char *krylov_method(const Krylov *krylov) {
  KSPType type;
  PETSC(KSPGetType(krylov->ksp, &type));
  return type;
}

void report_iteration(Progress progress, int iteration, double residual) {
  char line[80];
  snprintf(line, sizeof line, "  iteration %d, residual %.1e", iteration, residual);
  if (progress.report) progress.report(progress.context, line);
}

static PetscErrorCode monitor(KSP ksp, PetscInt iteration, PetscReal norm, void *context) {
  (void)ksp;
  Krylov *k = context;
  const int total = k->earlier_iterations + (int)iteration;
  if (iteration == 0) k->first_norm = norm;
  if (iteration > 0 && total % PROGRESS_STRIDE == 0)
    report_iteration(k->progress, total, k->earlier_reduction * norm / k->first_norm);
  return 0;
}

static bool uses(const Krylov *k, KSPType type) { return string_equal(krylov_method(k), type); }

// After the options, which may have changed the method.
static void choose_norm(Krylov *k) {
  PetscBool is_chosen = PETSC_FALSE;
  if (k->is_main) PETSC(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &is_chosen));
  if (!is_chosen)
    PETSC(KSPSetNormType(k->ksp, uses(k, KSPCG) ? KSP_NORM_NATURAL : KSP_NORM_DEFAULT));
}

Krylov *krylov_solver_create(Pool *pool, const Team *team, KSPType type, Mat matrix,
                             const Preconditioner *preconditioner, bool is_main) {
  PetscInt size;
  PETSC(MatGetLocalSize(matrix, &size, NULL));
  Krylov *k = NEW(pool, Krylov);
  *k = (Krylov){.ksp = krylov_create(pool, team, type, matrix, is_main ? NULL : "inner_"),
                .matrix = matrix,
                .inverse = preconditioner->inverse,
                .damping_scale = preconditioner->damping_scale,
                .is_main = is_main,
                .residual = vector_create(pool, team, (int)size),
                .work = vector_create(pool, team, (int)size)};
  preconditioner_attach(preconditioner, krylov_preconditioner(k->ksp));
  PETSC(KSPGMRESSetRestart(k->ksp, GMRES_RESTART));
  PETSC(KSPGMRESSetCGSRefinementType(k->ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PETSC(KSPSetFromOptions(k->ksp));
  PETSC(KSPMonitorSet(k->ksp, monitor, k, NULL));
  choose_norm(k);
  return k;
}

// CG with our preconditioner computes the first natural norm by itself.
static bool monitors_natural_norm(const Krylov *k) {
  KSPNormType norm;
  PetscBool is_ours;
  PETSC(KSPGetNormType(k->ksp, &norm));
  PETSC(PetscObjectTypeCompare((PetscObject)krylov_preconditioner(k->ksp), "riesz", &is_ours));
  return is_ours && norm == KSP_NORM_NATURAL && uses(k, KSPCG);
}

// Solves for a correction to x. MINRES takes small numbers for a breakdown, hence the scaling.
static KSPConvergedReason run_round(Krylov *k, Vec x, double scale, double rtol, int iterations,
                                    Outcome *outcome) {
  k->earlier_iterations = outcome->iterations;
  k->earlier_reduction = outcome->residual;
  if (scale != 1) PETSC(VecScale(k->residual, 1 / scale));
  PETSC(KSPSetTolerances(k->ksp, rtol, 0, 1e12, iterations));
  PETSC(KSPSolve(k->ksp, k->residual, k->work));
  PETSC(VecAXPY(x, scale, k->work));
  KSPConvergedReason reason;
  PetscInt spent;
  PETSC(KSPGetIterationNumber(k->ksp, &spent));
  PETSC(KSPGetConvergedReason(k->ksp, &reason));
  outcome->iterations += (int)spent;
  return reason;
}

static const char *explain(KSPConvergedReason reason) {
  switch (reason) {
  case KSP_DIVERGED_INDEFINITE_MAT: return "the operator is singular or indefinite";
  case KSP_DIVERGED_INDEFINITE_PC: return "the preconditioner is not positive";
  case KSP_DIVERGED_DTOL:
    return "the residual grows, as it does when a source does not fit a singular operator's kernel";
  case KSP_DIVERGED_NANORINF: return "a value became infinite or NaN";
  default:
    return reason > 0 ? "rounding limits the residual, as it does when coefficients or cell sizes "
                        "span too many orders of magnitude; a larger solver.rtol accepts it"
                      : "the Krylov method broke down";
  }
}

static void read_tolerance_options(double *rtol, int *max_iterations) {
  PETSC(PetscOptionsGetReal(NULL, NULL, "-ksp_rtol", rtol, NULL));
  PetscInt limit = *max_iterations;
  PETSC(PetscOptionsGetInt(NULL, NULL, "-ksp_max_it", &limit, NULL));
  *max_iterations = (int)limit;
}

// The recurrence can drift from the true residual, so rounds follow while they still help.
static Outcome solve_in_rounds(Krylov *k, Vec b, Vec x, double rtol, int max_iterations) {
  k->met_indefinite_cycle = false;
  double largest;
  PETSC(VecSet(x, 0));
  PETSC(VecNorm(b, NORM_INFINITY, &largest));
  if (largest == 0) return (Outcome){.converged = true};
  PETSC(VecCopy(b, k->residual));
  const bool is_measured_by_ksp = monitors_natural_norm(k) && max_iterations > 0;
  double initial = is_measured_by_ksp ? 1 : natural_norm(k->inverse, b, k->work);
  Outcome outcome = {.residual = isfinite(initial) ? 1 : NAN,
                     .reason = "the iteration limit was reached"};
  for (int round = 0;
       round < MOST_ROUNDS && outcome.residual > rtol && outcome.iterations < max_iterations;
       round++) {
    const double before = outcome.residual, wanted = round ? 0.3 * rtol / before : rtol;
    const KSPConvergedReason reason =
        run_round(k, x, initial * before, wanted, max_iterations - outcome.iterations, &outcome);
    if (round == 0 && is_measured_by_ksp) initial = k->first_norm;
    PETSC(MatResidual(k->matrix, b, x, k->residual));
    outcome.residual = natural_norm(k->inverse, k->residual, k->work) / initial;
    k->met_indefinite_cycle |= reason == KSP_DIVERGED_INDEFINITE_PC;
    if (reason != KSP_DIVERGED_ITS) outcome.reason = explain(reason);
    // The samples of the coefficients missed a change of sign.
    const bool tries_minres = reason == KSP_DIVERGED_INDEFINITE_MAT && uses(k, KSPCG);
    if (tries_minres) {
      PETSC(KSPSetType(k->ksp, KSPMINRES));
      choose_norm(k);
    } else if (k->met_indefinite_cycle ||
               (outcome.residual > before / 2 && (round || reason < 0))) {
      break;
    }
  }
  outcome.converged = outcome.residual <= rtol;
  return outcome;
}

Outcome krylov_solve(Krylov *k, Vec b, Vec x, double rtol, int max_iterations, Progress progress) {
  if (k->is_main) read_tolerance_options(&rtol, &max_iterations);
  k->progress = progress;
  Outcome outcome = solve_in_rounds(k, b, x, rtol, max_iterations);
  while (!outcome.converged && k->met_indefinite_cycle && *k->damping_scale > LEAST_DAMPING_SCALE) {
    const int spent = outcome.iterations;
    *k->damping_scale *= 0.7;
    outcome = solve_in_rounds(k, b, x, rtol, max_iterations - spent);
    outcome.iterations += spent;
  }
  outcome.rtol = rtol;
  outcome.max_iterations = max_iterations;
  return outcome;
}
