#include "runtime/nullspaces/singular_solve.h"

#include "compiler/model/dependence.h"
#include "compiler/model/gauge.h"
#include "runtime/nullspaces/augmented.h"
#include "runtime/nullspaces/boundary_gauge.h"
#include "runtime/nullspaces/deflation.h"
#include "runtime/nullspaces/factored_fit.h"
#include "runtime/nullspaces/faint_mass.h"
#include "runtime/nullspaces/misfit.h"
#include "runtime/nullspaces/source_terms.h"
#include "runtime/operators/fields.h"

#include <float.h>
#include <string.h>

// A part of a load counts beside the whole once it is this share of it.
#define TELLING_SHARE 0.1

// Relative errors of a derivative, which the rounding of large potentials causes.
#define HARMLESS_ROUNDING 1e-6
#define NOTABLE_ROUNDING 1e-2

typedef struct {
  Pool *results, *pool;
  LinearSystem system;
  Nullspace *nullspace;
  Load load;
  KrylovRequest request;
  Vec part;
  Vec whole_source;        // before its share on the null space was taken out
  Projections projections; // on the null space; none for an augmented operator
  LinearSystem solved;     // as the Krylov method had it
  Vec solved_load;         // before a faint mass took its share
  LinearResult result;
} LinearSolve;

static void judge(LinearSolve *s, MisfitKind kind, Vec source, bool is_exact) {
  if (s->request.drops_misfit) return;
  const char *warning =
      judge_misfit(s->results, s->system, s->nullspace, (Misfit){kind, source, s->part, is_exact});
  if (warning) s->result.warning = warning;
}

static double norm_of(Vec x) { return sqrt(vector_dot(x, x)); }

static void subtract_lifting(const LinearSolve *s) {
  if (s->load.lifting) PETSC(VecAXPY(s->load.source, -1, s->load.lifting));
}

// A gradient is null whatever the Dirichlet values, so their size must not hide a source's misfit.
// They can miss a mode, as does a net flux into a closed box; the whole load is then judged.
static void fit_load(LinearSolve *s) {
  const Nullspace *n = s->nullspace;
  Vec load = s->load.source, source = s->whole_source;
  if (nullspace_has_gradients(n)) {
    nullspace_gradient_part(n, source, s->part);
    judge(s, MISFIT_GRADIENTS, source, true);
    nullspace_drop(n, s->part, load);
  }
  subtract_lifting(s);
  if (n->mode_count == 0) return;
  double of_lifting = 0;
  if (s->load.lifting) {
    nullspace_mode_part(n, s->load.lifting, s->part);
    of_lifting = norm_of(s->part);
  }
  nullspace_mode_part(n, load, s->part);
  const bool lifting_counts = of_lifting > TELLING_SHARE * norm_of(s->part);
  judge(s, MISFIT_MODES, lifting_counts ? load : source, !lifting_counts);
  nullspace_drop(n, s->part, load);
}

// The null space must get no load from the equation of the potentials, whatever fits the operator.
static void absorb(const LinearSolve *s, Vec load, Vec potentials, double tolerance) {
  const Nullspace *n = s->nullspace;
  if (s->system.discretisation->plan->is_self_adjoint || nullspace_is_empty(n)) {
    faint_mass_absorb(n->faint, load, potentials, tolerance);
    return;
  }
  Pool *scratch = pool_create(s->pool);
  Vec fitted = vector_like(scratch, load);
  PETSC(VecCopy(load, fitted));
  nullspace_fit_load(n, fitted);
  PETSC(VecAXPY(load, -1, fitted));
  faint_mass_absorb(n->faint, fitted, potentials, tolerance);
  PETSC(VecAXPY(load, 1, fitted));
  pool_destroy(scratch);
}

static void fit_residual(void *context, Vec residual) {
  const LinearSolve *s = context;
  if (s->projections.fit_load) s->projections.fit_load(s->projections.context, residual);
  absorb(s, residual, NULL, CORRECTION_TOLERANCE);
}

// If the potentials take up most of an equation's load, the error of that is large beside what is
// left, so they take their share again. What is left may be nothing but rounding. Returns the
// potentials if they have taken up most of the whole load, and else NULL.
static Vec absorb_load(const LinearSolve *s) {
  const Layout *layout = s->system.layout;
  Vec load = s->load.source;
  double whole[MAX_FIELDS] = {0}, before[MAX_FIELDS], after[MAX_FIELDS];
  fields_dot(layout, load, load, whole);
  memcpy(before, whole, sizeof whole);
  Vec potentials = vector_like(s->pool, load);
  const double first_norm = norm_of(load);
  for (int pass = 0;; pass++) {
    absorb(s, load, pass ? NULL : potentials, GRADIENT_TOLERANCE);
    fields_dot(layout, load, load, after);
    unsigned kept = 0;
    bool has_shrunk = false;
    for (int f = 0; f < layout_field_count(layout); f++) {
      if (after[f] <= pow(ROUNDINGS * DBL_EPSILON, 2) * whole[f]) continue;
      kept |= 1U << f;
      has_shrunk |= after[f] < pow(TELLING_SHARE, 2) * before[f];
      before[f] = fmin(before[f], after[f]);
    }
    fields_keep(layout, kept, load);
    if (!has_shrunk) return norm_of(load) < TELLING_SHARE * first_norm ? potentials : NULL;
    if (s->projections.fit_load) s->projections.fit_load(s->projections.context, load);
  }
}

static void gauge_correction(void *context, Vec x) {
  const LinearSolve *s = context;
  faint_mass_balance(s->nullspace->faint, x, NULL, CORRECTION_TOLERANCE);
  if (s->projections.fix_gauge) s->projections.fix_gauge(s->projections.context, x);
}

static Projections faint_projections(LinearSolve *s) {
  const SolverPlan *plan = s->system.discretisation->plan;
  Projections projections = {fit_residual, gauge_correction, s, s->nullspace->least_reduction};
  for (int f = 0; f < layout_field_count(s->system.layout); f++)
    projections.least_reduction = fmax(projections.least_reduction, plan->mass[f].least_reduction);
  return projections;
}

static LinearSystem with_general_matrix(Pool *pool, LinearSystem system, Mat matrix) {
  Discretisation *discretisation =
      pool_copy(pool, system.discretisation, 1, sizeof *discretisation);
  SolverPlan *plan = pool_copy(pool, discretisation->plan, 1, sizeof *plan);
  plan->krylov_method = KSPGMRES;
  discretisation->plan = plan;
  return (LinearSystem){discretisation, system.layout, matrix, system.preconditioner};
}

static void run_krylov(LinearSolve *s, LinearSystem system, Vec x) {
  Pool *scratch = pool_create(s->pool);
  KrylovRequest request = s->request;
  request.projections = s->projections;
  if (s->nullspace && s->nullspace->faint) {
    s->solved = system;
    s->solved_load = vector_copy_of(s->pool, s->load.source);
    Vec potentials = absorb_load(s);
    if (!request.state) request.state = potentials;
    request.projections = faint_projections(s);
  }
  if (request.matrix) system = with_general_matrix(scratch, system, request.matrix);
  Krylov *krylov =
      krylov_solver_create(scratch, system, request.is_rough ? KRYLOV_INNER : KRYLOV_MAIN);
  s->result.outcome = krylov_solve(s->results, krylov, s->load.source, x, request);
  if (request.is_rough) s->result.outcome.condition = 0;
  s->result.outcome.view = &s->system.preconditioner->view;
  s->result.method = string_format(s->results, "%s", krylov_method(krylov));
  pool_destroy(scratch);
}

static Vec source_to_judge(const LinearSolve *s, Vec load) {
  return vector_is_zero(s->whole_source) ? load : s->whole_source;
}

// The loads that fit are not known ahead, so the misfit is found with the solution.
static void solve_augmented(LinearSolve *s, Vec x) {
  subtract_lifting(s);
  Vec load = vector_copy_of(s->pool, s->load.source);
  Augmented *augmented = augmented_create(s->pool, s->system, s->nullspace);
  LinearSystem system = deflate_system(s->pool, s->system, s->nullspace);
  system.matrix = augmented_matrix(augmented);
  run_krylov(s, system, x);
  if (!s->result.outcome.converged) return;
  augmented_gradient_part(augmented, x, s->part);
  judge(s, MISFIT_GRADIENTS, source_to_judge(s, load), false);
  augmented_mode_part(augmented, x, s->part);
  judge(s, MISFIT_MODES, load, false);
}

// The factor would magnify a misfit, so the load is fitted before it gets there.
static void solve_by_factor(LinearSolve *s, Vec x) {
  subtract_lifting(s);
  Vec load = vector_copy_of(s->pool, s->load.source);
  FactoredFit *fit = factored_fit_create(s->pool, s->system, s->nullspace);
  factored_fit_modes(fit, s->load.source, s->part);
  judge(s, MISFIT_MODES, load, false);
  factored_fit_gradients(fit, s->load.source, s->part);
  judge(s, MISFIT_GRADIENTS, source_to_judge(s, load), false);
  s->projections = factored_fit_projections(fit);
  run_krylov(s, deflate_system(s->pool, s->system, s->nullspace), x);
}

// What the source would drive in the potentials.
typedef struct {
  Vec source; // without the terms that vanish on them
  Vec potentials;
  // The norms of the loads that the null space takes, that the potentials take, and that is left.
  double misfit, absorbed, remaining;
} Drive;

// Leaves in `part` the load that the potentials have taken up.
static Drive find_drive(const LinearSolve *s, double tolerance) {
  Drive d = {.source = source_values(s->pool, s->system, s->whole_source),
             .potentials = vector_like(s->pool, s->part)};
  Vec rest = vector_copy_of(s->pool, d.source);
  nullspace_fit_load(s->nullspace, rest);
  PETSC(VecWAXPY(s->part, -1, rest, d.source));
  d.misfit = norm_of(s->part);
  PETSC(VecCopy(rest, s->part));
  faint_mass_absorb(s->nullspace->faint, rest, d.potentials, tolerance);
  PETSC(VecAXPY(s->part, -1, rest));
  d.absorbed = norm_of(s->part);
  d.remaining = norm_of(rest);
  return d;
}

static bool is_value_with_potentials(const Model *model, Expr leaf) {
  return leaf->op == OP_KNOWN && leaf->leaf.index < model->form->field_count &&
         !leaf->leaf.derivative && has_potentials(model, leaf->leaf.index);
}

// Over a faint mass, a source's error of discretisation would be all that its solution shows. It is
// left out if it would spoil the derivative, or if the null space has shown an error of that size.
static void add_potentials(LinearSolve *s, Vec x, double tolerance) {
  const Discretisation *discretisation = s->system.discretisation;
  const Form *form = discretisation->model->form;
  const Drive d = find_drive(s, tolerance);
  if (d.absorbed == 0) return;
  const double rest = norm_of(x),
               derivative_error =
                   rest > 0 ? ROUNDINGS * DBL_EPSILON * norm_of(d.potentials) / rest : 0;
  double share;
  if ((derivative_error > HARMLESS_ROUNDING || d.absorbed < d.misfit / TELLING_SHARE) &&
      load_is_slight(s->pool, discretisation, s->nullspace, d.source, s->part, &share)) {
    if (share > 0 && results_read(discretisation->model, is_value_with_potentials))
      s->result.warning = string_format(
          s->results,
          "%s: about %.2g%% of the source drives potentials that only a tiny mass term holds. It "
          "was taken for the mesh's error and dropped, which changes \"%s\" but not its derivative",
          form->name, 100 * share, form->unknowns[0].name);
    return;
  }
  PETSC(VecAXPY(x, 1, d.potentials));
  if (derivative_error > NOTABLE_ROUNDING && d.remaining > NOTABLE_ROUNDING * d.absorbed)
    s->result.warning = string_format(
        s->results,
        "%s: the source drives potentials that only a tiny mass term holds. They make \"%s\" so "
        "large that rounding spoils its derivative; set that term to 0 if the source should fit",
        form->name, form->unknowns[0].name);
}

static void fail_outcome(LinearSolve *s, const char *reason) {
  if (!s->result.outcome.converged) return;
  s->result.outcome.converged = false;
  s->result.outcome.reason = reason;
}

// The fields whose equations read one with a faint mass, and do not act back on any such field.
static unsigned followers(const SolverPlan *plan, int field_count) {
  unsigned faint = 0, sources = 0, reached = 0;
  for (int f = 0; f < field_count; f++) {
    if (plan->mass[f].level_count == 0) continue;
    faint |= 1U << f;
    sources |= plan->influences[f];
  }
  for (int f = 0; f < field_count; f++)
    if (plan->influences[f] & faint) reached |= 1U << f;
  return reached & ~sources;
}

// The followers were solved for before the potentials were known.
static void update_followers(LinearSolve *s, Vec x) {
  const Layout *layout = s->system.layout;
  const unsigned fields = followers(s->system.discretisation->plan, layout_field_count(layout));
  Outcome *outcome = &s->result.outcome;
  if (!fields || !outcome->converged) return;
  Vec load = s->solved_load, own = vector_copy_of(s->pool, x);
  fields_keep(layout, fields, own);
  PETSC(VecAXPY(x, -1, own));
  PETSC(MatMult(s->solved.matrix, x, own));
  PETSC(VecAXPY(load, -1, own));
  fields_keep(layout, fields, load);
  if (s->projections.fit_load) s->projections.fit_load(s->projections.context, load);
  KrylovRequest request = s->request;
  request.start = (WarmStart){0};
  request.projections = s->projections;
  const Outcome second = krylov_solve(
      s->results, krylov_solver_create(s->pool, s->solved, KRYLOV_MAIN), load, own, request);
  fields_keep(layout, fields, own);
  PETSC(VecAXPY(x, 1, own));
  outcome->iterations += second.iterations;
  if (!second.converged) fail_outcome(s, second.reason);
}

// The Krylov method has solved for x up to the forms that only a faint mass holds.
static void solve_potentials(LinearSolve *s, Vec x) {
  FaintMass *faint = s->nullspace->faint;
  const double rtol = s->result.outcome.rtol, tolerance = fmin(rtol, GRADIENT_TOLERANCE);
  faint_mass_take_error(faint);
  faint_mass_balance(faint, x, s->load.lifting ? s->load.boundary : NULL, tolerance);
  add_potentials(s, x, tolerance);
  update_followers(s, x);
  const double error = faint_mass_take_error(faint);
  if (!(error <= rtol))
    fail_outcome(s, string_format(s->results,
                                  "the solve for the potentials that a tiny mass holds stopped at "
                                  "a relative error of %.1e",
                                  error));
}

// A guess that is turned down without an iteration stays as it came, for the next try.
static void fix_gauge(const LinearSolve *s, Vec x) {
  BoundaryGauge *of_guess = s->nullspace->faint ? NULL : s->request.start.gauge;
  if (nullspace_is_empty(s->nullspace)) return;
  if (!of_guess || s->result.outcome.iterations)
    nullspace_fix_gauge(s->nullspace, x, lifted_mass(s->pool, s->system, s->load.boundary));
  else if (s->result.outcome.converged)
    boundary_gauge_fix(of_guess, s->system, s->nullspace, s->load.boundary, x);
}

static bool projections_have_failed(const Nullspace *n) {
  bool has_failed = false;
  for (int f = 0; f < MAX_FIELDS; f++)
    has_failed |= n->gradients[f] && gradients_have_failed(n->gradients[f]);
  return has_failed;
}

static void solve_singular(LinearSolve *s, Vec x) {
  Nullspace *n = s->nullspace;
  s->part = vector_like(s->pool, x);
  s->whole_source = vector_copy_of(s->pool, s->load.source);
  projections_have_failed(n);
  const bool is_self_adjoint = s->system.discretisation->plan->is_self_adjoint;
  // A guess must have no part that is solved for apart.
  if (s->request.start.has_guess && n->faint)
    faint_mass_balance(n->faint, x, NULL, GRADIENT_TOLERANCE);
  if (s->request.start.has_guess && !is_self_adjoint) nullspace_fix_gauge(n, x, NULL);
  if (is_self_adjoint || nullspace_is_empty(n)) {
    fit_load(s);
    if (!nullspace_is_empty(n)) s->projections = nullspace_projections(n);
    run_krylov(s, deflate_system(s->pool, s->system, n), x);
  } else if (s->system.preconditioner->factor) solve_by_factor(s, x);
  else solve_augmented(s, x);
  if (n->faint) solve_potentials(s, x);
  fix_gauge(s, x);
  if (projections_have_failed(n))
    fail_outcome(s, "the solve for the potentials, which fixes the gauge, did not converge");
}

LinearResult solve_linear_system(Pool *results, LinearSystem system, Nullspace *nullspace,
                                 Load load, Vec x, KrylovRequest request) {
  LinearSolve s = {results, pool_create(results), system, nullspace, load, .request = request};
  if (nullspace) solve_singular(&s, x);
  else {
    subtract_lifting(&s);
    run_krylov(&s, system, x);
  }
  pool_destroy(s.pool);
  return s.result;
}
