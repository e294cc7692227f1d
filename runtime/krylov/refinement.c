#include "runtime/krylov/refinement.h"

#include "runtime/direct/factor.h"
#include "runtime/krylov/advice.h"
#include "runtime/operators/fields.h"

#include <float.h>

enum { MOST_ROUNDS = 12, STEPS_IN_A_ROUND = 30, FILTER_PASSES = 2, MOST_PROJECTIONS = 3 };

// What GMRES leaves of a round's load.
#define ROUND_REDUCTION 1e-3

// F turns the rounding of a residual into more than this share of the solution, along a null space.
#define NOISE_OF_A_NULL_SPACE (DBL_EPSILON / FACTOR_SHIFT / 20)

struct Refinement {
  LinearSystem system;
  KrylovRole role;
  Materials *materials;
  KSP ksp;
  Vec load, residual, correction, work, image;
  double weights[MAX_FIELDS]; // a field's Euclidean norm times this is about its energy norm

  // Of the current solve.
  KrylovRequest request;
  bool is_filtered; // (F A)^2 F stands for F
  Accuracy accuracy;
  Sizes state_sizes;
  int iterations;
  double condition, misfit;
};

static Mat factor_of(const Refinement *r) { return r->system.preconditioner->operator_inverse; }

static void weigh(const Refinement *r, int power, Vec x) {
  double factors[MAX_FIELDS];
  for (int f = 0; f < layout_field_count(r->system.layout); f++)
    factors[f] = pow(r->weights[f], power);
  fields_scale(r->system.layout, factors, x);
}

// A projection is only accurate relative to what it is given, so it is repeated while it takes away
// nearly all of that.
static void fix_gauge(const Refinement *r, Vec x) {
  const Projections *projections = &r->request.projections;
  if (!projections->fix_gauge || r->role != KRYLOV_MAIN) return;
  double before = INFINITY, norm = sqrt(vector_dot(x, x));
  for (int pass = 0; pass < MOST_PROJECTIONS && norm < ROUND_REDUCTION * before; pass++) {
    projections->fix_gauge(projections->context, x);
    before = norm;
    norm = sqrt(vector_dot(x, x));
  }
}

static void multiply_weighted(void *refinement, Vec y, Vec product) {
  const Refinement *r = refinement;
  team_heed_interrupt(r->system.discretisation->mesh->team);
  PETSC(VecCopy(y, product));
  weigh(r, -1, product);
  PETSC(MatMult(r->system.matrix, product, r->image));
  PETSC(MatMult(factor_of(r), r->image, product));
  fix_gauge(r, product);
  weigh(r, 1, product);
}

// The preconditioner's `inverse` is the reciprocal of the sizes of the operator's rows.
static void measure_weights(Refinement *r) {
  const Layout *layout = r->system.layout;
  double counts[MAX_FIELDS], sums[MAX_FIELDS];
  PETSC(VecSet(r->work, 1));
  PETSC(MatMult(r->system.preconditioner->inverse, r->work, r->image));
  fields_dot(layout, r->work, r->work, counts);
  PETSC(VecReciprocal(r->image));
  fields_dot(layout, r->work, r->image, sums);
  for (int f = 0; f < layout_field_count(layout); f++) {
    const double weight =
        sqrt(fabs(r->system.discretisation->plan->row_scales[f]) * sums[f] / counts[f]);
    r->weights[f] = isnormal(weight) ? weight : 1;
  }
}

static void view_if_asked(const Refinement *r) {
  PetscBool is_asked;
  PETSC(PetscOptionsHasName(NULL, NULL, "-ksp_view", &is_asked));
  if (is_asked && r->role == KRYLOV_MAIN)
    PETSC(solver_view_print(&r->system.preconditioner->view,
                            PETSC_VIEWER_STDOUT_(r->system.discretisation->mesh->team->comm)));
}

Refinement *refinement_create(Pool *pool, LinearSystem system, KrylovRole role) {
  const Team *team = system.discretisation->mesh->team;
  const int size = system.layout->size;
  Refinement *r = NEW(pool, Refinement);
  *r = (Refinement){.system = system,
                    .role = role,
                    .materials = materials_create(pool, system.discretisation, system.layout),
                    .load = vector_create(pool, team, size),
                    .residual = vector_create(pool, team, size),
                    .correction = vector_create(pool, team, size),
                    .work = vector_create(pool, team, size),
                    .image = vector_create(pool, team, size)};
  r->ksp =
      krylov_create(pool, team, KSPGMRES, vector_operator(pool, team, size, multiply_weighted, r),
                    role == KRYLOV_MAIN ? NULL : "inner_");
  PETSC(PCSetType(krylov_preconditioner(r->ksp), PCNONE));
  PETSC(KSPGMRESSetRestart(r->ksp, STEPS_IN_A_ROUND));
  PETSC(KSPGMRESSetCGSRefinementType(r->ksp, KSP_GMRES_CGS_REFINE_ALWAYS));
  PETSC(KSPMonitorSetFromOptions(r->ksp, "-ksp_monitor", "preconditioned_residual", NULL));
  measure_weights(r);
  view_if_asked(r);
  return r;
}

static void fit_residual(const Refinement *r) {
  const Projections *projections = &r->request.projections;
  if (projections->fit_load) projections->fit_load(projections->context, r->residual);
}

static void recompute_residual(Refinement *r, Vec x) {
  PETSC(MatResidual(r->system.matrix, r->load, x, r->residual));
  fit_residual(r);
}

static void apply_factor(Refinement *r, Vec load) {
  team_heed_interrupt(r->system.discretisation->mesh->team);
  PETSC(MatMult(factor_of(r), load, r->correction));
  for (int pass = 0; pass < (r->is_filtered ? FILTER_PASSES : 0); pass++) {
    PETSC(MatMult(r->system.matrix, r->correction, r->image));
    PETSC(MatMult(factor_of(r), r->image, r->correction));
  }
}

// Leaves each unknown's square in `squares`.
static double weighted_norm(const Refinement *r, Vec x, double *squares) {
  const Form *form = r->system.discretisation->model->form;
  double products[MAX_FIELDS], sum = 0;
  fields_dot(r->system.layout, x, x, products);
  for (int f = 0; f < layout_field_count(r->system.layout); f++) {
    const double square = pow(r->weights[f], 2) * products[f];
    if (squares) squares[form->fields[f].unknown] += square;
    sum += square;
  }
  return sqrt(sum);
}

// The norm that an error is held against. An increment counts as large enough for the rounding of
// its state to be within the tolerance.
static double size_of(const Refinement *r, Vec x) {
  const double of_state = r->request.state ? weighted_norm(r, r->request.state, NULL) : 0;
  return fmax(weighted_norm(r, x, NULL), DBL_EPSILON * of_state / r->request.rtol);
}

// Takes `factor` times the correction for the error of x.
static void assess(Refinement *r, Vec x, double factor) {
  Accuracy *a = &r->accuracy;
  Sizes errors, sizes;
  double squares[MAX_UNKNOWNS] = {0};
  const double norm = weighted_norm(r, x, squares);
  a->residual = factor * weighted_norm(r, r->correction, NULL) / size_of(r, x);
  for (int u = 0; u < a->unknown_count; u++) a->weights[u] = sqrt(squares[u]) / norm;
  materials_measure(r->materials, r->correction, &errors);
  materials_measure(r->materials, x, &sizes);
  accuracy_set_errors(a, &errors, factor, &sizes, r->request.state ? &r->state_sizes : NULL);
}

// From F r in `correction` to the error that the residual r stands for. Returns the share of F r
// that GMRES has left.
static double improve_correction(Refinement *r) {
  const int room = r->request.max_iterations - r->iterations;
  const double norm = weighted_norm(r, r->correction, NULL);
  PetscInt steps = 1;
  double left = 0;
  if (!r->is_filtered && isnormal(norm)) {
    PETSC(VecAXPBY(r->work, 1 / norm, 0, r->correction));
    weigh(r, 1, r->work);
    PETSC(KSPSetTolerances(r->ksp, ROUND_REDUCTION, 0, PETSC_MAX_REAL,
                           PetscMin(room, STEPS_IN_A_ROUND)));
    PETSC(KSPSolve(r->ksp, r->work, r->correction));
    PETSC(KSPGetIterationNumber(r->ksp, &steps));
    PETSC(KSPGetResidualNorm(r->ksp, &left));
    weigh(r, -1, r->correction);
    PETSC(VecScale(r->correction, norm));
    r->condition = fmax(r->condition, weighted_norm(r, r->correction, NULL) / norm);
  }
  r->iterations += PetscMax(1, (int)steps);
  return left;
}

static bool is_acceptable_at_rounding(const Accuracy *a) {
  return a->residual <= allowed_error(a->rtol) && accuracy_find_spoilt_unknown(a) < 0;
}

// What F makes of A (3 x) / 3 - A x, which is nothing but rounding.
static double rounding_noise(Refinement *r, Vec x) {
  PETSC(VecAXPBY(r->work, 3, 0, x));
  PETSC(MatMult(r->system.matrix, r->work, r->residual));
  PETSC(MatMult(r->system.matrix, x, r->work));
  PETSC(VecAXPBY(r->residual, -1, 1.0 / 3, r->work));
  fit_residual(r);
  PETSC(MatMult(factor_of(r), r->residual, r->work));
  fix_gauge(r, r->work);
  return weighted_norm(r, r->work, NULL);
}

// Much noise shows a null space that is not known. It is looked for only if the correction is
// large.
static bool drowns_in_rounding(Refinement *r, Vec x) {
  const double bound = NOISE_OF_A_NULL_SPACE * size_of(r, x);
  if (r->is_filtered || r->request.start.is_stale ||
      weighted_norm(r, r->correction, NULL) <= bound / 10 || !(rounding_noise(r, x) > bound))
    return false;
  assess(r, x, 1);
  return true;
}

// The filter also leaves out modes that have a little energy. Their error stands above the noise.
static bool leaves_only_noise(Refinement *r, Vec x) {
  recompute_residual(r, x);
  PETSC(MatMult(factor_of(r), r->residual, r->correction));
  fix_gauge(r, r->correction);
  return weighted_norm(r, r->correction, NULL) <=
         ALL_ERROR * rounding_noise(r, x) + r->request.rtol * size_of(r, x);
}

// A correction is the error only if GMRES has found most of it. A load that misses a null space
// makes x grow until any correction looks small, so F r must also be small beside the first x.
// Returns whether x is accurate.
static bool refine(Refinement *r, Vec x, bool has_correction) {
  const double allowed_plain = fmax(ROUND_REDUCTION, r->request.rtol) * size_of(r, x);
  Accuracy before = {0};
  for (int round = 0; round < MOST_ROUNDS; round++) {
    if (r->iterations >= r->request.max_iterations) return false;
    if (round || !has_correction) {
      recompute_residual(r, x);
      apply_factor(r, r->residual);
      fix_gauge(r, r->correction);
    }
    if (round == 0 && drowns_in_rounding(r, x)) return false;
    const bool is_met = weighted_norm(r, r->correction, NULL) <= allowed_plain,
               is_telling = improve_correction(r) <= sqrt(ROUND_REDUCTION);
    PETSC(VecAXPY(x, 1, r->correction));
    assess(r, x, 1);
    if (is_met && is_telling && accuracy_shortfall(&r->accuracy) <= 1) return true;
    if (round && !accuracy_has_improved(&before, &r->accuracy))
      return is_met && is_acceptable_at_rounding(&r->accuracy) &&
             is_acceptable_at_rounding(&before);
    if (!isfinite(r->accuracy.residual)) return false;
    before = r->accuracy;
  }
  return false;
}

static bool refine_from_zero(Refinement *r, Vec x) {
  r->accuracy.residual = 1;
  PETSC(VecSet(x, 0));
  if (r->iterations >= r->request.max_iterations) return false;
  apply_factor(r, r->load);
  r->iterations++;
  PETSC(VecCopy(r->correction, x));
  fix_gauge(r, x);
  return refine(r, x, false);
}

static double scaled_norm(const Refinement *r, Vec load) {
  double squares[MAX_FIELDS], sum = 0;
  PETSC(MatMult(r->system.preconditioner->inverse, load, r->work));
  fields_dot(r->system.layout, load, r->work, squares);
  for (int f = 0; f < layout_field_count(r->system.layout); f++)
    sum += fabs(r->system.discretisation->plan->row_scales[f] * squares[f]);
  return sqrt(sum);
}

// Powers of I - A F leave the part of the load that no solution can meet. F's rounding leaves a
// little of that part behind, so it is taken out again.
static void filter(Refinement *r) {
  enum { PASSES = 5, POWERS = 3 };
  const double whole = scaled_norm(r, r->load);
  r->is_filtered = true;
  for (int pass = 0; pass < PASSES; pass++) {
    PETSC(VecCopy(r->load, r->residual));
    for (int power = 0; power < POWERS; power++) {
      PETSC(MatMult(factor_of(r), r->residual, r->work));
      PETSC(MatMult(r->system.matrix, r->work, r->image));
      PETSC(VecAXPY(r->residual, -1, r->image));
    }
    const double share = scaled_norm(r, r->residual) / whole;
    if (pass == 0) r->misfit = share;
    PETSC(VecAXPY(r->load, -1, r->residual));
    if (share < DBL_EPSILON / ROUND_REDUCTION) break;
  }
}

static void begin(Refinement *r, Vec b, KrylovRequest request) {
  r->request = request;
  r->is_filtered = false;
  r->iterations = 0;
  r->misfit = 0;
  r->condition = fmax(1, request.start.condition);
  r->accuracy = (Accuracy){.rtol = request.rtol,
                           .unknown_count = r->system.discretisation->model->form->unknown_count};
  if (request.state) materials_measure(r->materials, request.state, &r->state_sizes);
  PETSC(VecCopy(b, r->load));
}

static Outcome solve_for_residual(Refinement *r, Vec x) {
  const double whole = scaled_norm(r, r->load);
  double left = 1, before = INFINITY;
  PETSC(VecSet(x, 0));
  PETSC(VecCopy(r->load, r->residual));
  while (left > r->request.rtol && left < before / 2 && r->iterations < r->request.max_iterations) {
    apply_factor(r, r->residual);
    PETSC(VecAXPY(x, 1, r->correction));
    recompute_residual(r, x);
    before = left;
    left = scaled_norm(r, r->residual) / whole;
    r->iterations++;
  }
  return (Outcome){.converged = left <= r->request.rtol,
                   .iterations = r->iterations,
                   .residual = left,
                   .reason = "the residual has stopped falling"};
}

static void assess_guess(Refinement *r, Vec x) {
  recompute_residual(r, x);
  apply_factor(r, r->residual);
  fix_gauge(r, r->correction);
  assess(r, x, r->condition);
}

static bool load_fits(const Refinement *r) {
  return r->request.drops_misfit || r->misfit <= allowed_error(r->request.rtol);
}

Outcome refinement_solve(Pool *results, Refinement *r, Vec b, Vec x, KrylovRequest request) {
  begin(r, b, request);
  if (r->role == KRYLOV_INNER) return solve_for_residual(r, x);
  if (request.start.is_ambiguous && !request.start.is_stale) filter(r);
  Outcome outcome = {.first_residual = 1};
  if (request.start.has_guess) {
    assess_guess(r, x);
    outcome.first_residual = r->accuracy.residual;
    outcome.converged = request.start.condition > 0 && accuracy_shortfall(&r->accuracy) <= 1;
  }
  if (!outcome.converged && request.max_iterations > 0)
    outcome.converged = outcome.first_residual < 1 ? refine(r, x, true) : refine_from_zero(r, x);
  else if (!request.start.has_guess) refine_from_zero(r, x);
  const Accuracy unfiltered = r->accuracy;
  if (!outcome.converged && !r->is_filtered && !request.start.is_stale &&
      r->iterations < request.max_iterations) {
    filter(r);
    outcome.converged = load_fits(r) && refine_from_zero(r, x) && leaves_only_noise(r, x);
    if (!outcome.converged) r->accuracy = unfiltered;
  }
  outcome.converged &= load_fits(r);
  outcome.is_ambiguous = outcome.converged && r->is_filtered;
  outcome.iterations = r->iterations;
  outcome.residual = r->accuracy.residual;
  outcome.condition = r->is_filtered ? 1 : r->condition;
  if (!outcome.converged)
    outcome.reason =
        explain_refinement(results, r->system.discretisation, &r->accuracy,
                           r->iterations >= request.max_iterations, load_fits(r) ? 0 : r->misfit);
  return outcome;
}

Outcome refinement_judge(Refinement *r, Vec b, Vec x, KrylovRequest request) {
  begin(r, b, request);
  r->is_filtered = true;
  assess_guess(r, x);
  return (Outcome){.converged = is_acceptable_at_rounding(&r->accuracy),
                   .residual = r->accuracy.residual};
}
