#include "runtime/nullspaces/singular_solve.h"

#include "runtime/nullspaces/augmented.h"
#include "runtime/nullspaces/boundary_gauge.h"
#include "runtime/nullspaces/misfit.h"
#include "runtime/operators/fields.h"

#include <float.h>

// Dirichlet values count as part of the source once they make this much of its misfit.
#define LIFTING_SHARE 0.1

// Large potentials leave so many roundings in a derivative. The two levels are of its relative
// error.
#define ROUNDINGS 1e3
#define HARMLESS_ROUNDING 1e-6
#define NOTABLE_ROUNDING 1e-2

typedef struct {
  Pool *results, *pool;
  LinearSystem system;
  Nullspace *nullspace;
  Load load;
  Vec part;
  Vec whole_source; // before its share on the null space was taken out
  LinearResult result;
} LinearSolve;

static void judge(LinearSolve *s, MisfitKind kind, Vec source) {
  const char *warning =
      judge_misfit(s->results, s->system.discretisation, s->nullspace, kind, source, s->part);
  if (warning) s->result.warning = warning;
}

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
    judge(s, MISFIT_GRADIENTS, source);
    nullspace_drop(n, s->part, load);
  }
  subtract_lifting(s);
  if (n->mode_count == 0) return;
  double of_lifting = 0, of_load;
  if (s->load.lifting) {
    nullspace_mode_part(n, s->load.lifting, s->part);
    PETSC(VecNorm(s->part, NORM_2, &of_lifting));
  }
  nullspace_mode_part(n, load, s->part);
  PETSC(VecNorm(s->part, NORM_2, &of_load));
  judge(s, MISFIT_MODES, of_lifting > LIFTING_SHARE * of_load ? load : source);
  nullspace_drop(n, s->part, load);
}

// With a faint mass M, the potentials' equation is M part = source on the null space of the rest of
// the form, exactly. Their share of the solution is left in `part`.
static void split_load(LinearSolve *s) {
  const Nullspace *n = s->nullspace;
  Vec along_modes = vector_like(s->pool, s->part);
  nullspace_gradient_part(n, s->load.source, s->part);
  nullspace_mode_part(n, s->load.source, along_modes);
  PETSC(VecAXPY(s->part, 1, along_modes));
  nullspace_drop(n, s->part, s->load.source);
  subtract_lifting(s);
  nullspace_fit_load(n, s->load.source);
}

// A source's slight misfit, over a faint mass, would be all that its solution shows.
static void add_potentials(LinearSolve *s, Vec x) {
  const Discretisation *discretisation = s->system.discretisation;
  const Form *form = discretisation->model->form;
  double potentials, rest;
  PETSC(VecNorm(s->part, NORM_2, &potentials));
  PETSC(VecNorm(x, NORM_2, &rest));
  const double derivative_error = rest > 0 ? ROUNDINGS * DBL_EPSILON * potentials / rest : 0;
  if (derivative_error > HARMLESS_ROUNDING &&
      misfit_is_slight(s->pool, discretisation, s->nullspace, s->whole_source, s->part))
    return;
  complex_add(&s->nullspace->vectors, 1, &(double complex){1 / s->nullspace->faint_phase}, &s->part,
              x);
  if (derivative_error > NOTABLE_ROUNDING)
    s->result.warning = string_format(
        s->results,
        "%s: the source drives potentials that only a tiny mass term holds. They make \"%s\" so "
        "large that rounding spoils its derivative; set that term to 0 if the source should fit",
        form->name, form->unknowns[0].name);
}

static void run_krylov(LinearSolve *s, LinearSystem system, Vec x, KrylovRequest request) {
  Pool *scratch = pool_create(s->pool);
  Krylov *krylov = krylov_solver_create(scratch, system, KRYLOV_MAIN);
  s->result.outcome = krylov_solve(s->results, krylov, s->load.source, x, request);
  s->result.method = string_format(s->results, "%s", krylov_method(krylov));
  pool_destroy(scratch);
}

// The loads that fit are not known ahead, so the misfit is found with the solution.
static void solve_nonsymmetric(LinearSolve *s, Vec x, KrylovRequest request) {
  Vec source = s->whole_source;
  double largest;
  PETSC(VecNorm(source, NORM_INFINITY, &largest));
  subtract_lifting(s);
  Augmented *augmented = augmented_create(s->pool, s->system, s->nullspace);
  LinearSystem system = s->system;
  system.matrix = augmented_matrix(augmented);
  run_krylov(s, system, x, request);
  if (!s->result.outcome.converged) return;
  augmented_gradient_part(augmented, x, s->part);
  judge(s, MISFIT_GRADIENTS, largest > 0 ? source : s->load.source);
  augmented_mode_part(augmented, x, s->part);
  judge(s, MISFIT_MODES, s->load.source);
}

// A guess that is turned down without an iteration stays as it came, for the next try.
static void fix_gauge(const LinearSolve *s, BoundaryGauge *of_guess, Vec x) {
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

static void solve_singular(LinearSolve *s, Vec x, KrylovRequest request) {
  Nullspace *n = s->nullspace;
  s->part = vector_like(s->pool, x);
  s->whole_source = vector_like(s->pool, x);
  PETSC(VecCopy(s->load.source, s->whole_source));
  projections_have_failed(n);
  const bool is_self_adjoint = s->system.discretisation->plan->is_self_adjoint;
  // These two find the solution's part in the null space apart, so a guess must have none.
  if (request.start.has_guess && (n->is_faint || !is_self_adjoint)) nullspace_fix_gauge(n, x, NULL);
  if (is_self_adjoint) {
    if (n->is_faint) split_load(s);
    else fit_load(s);
    request.projections = nullspace_projections(n);
    run_krylov(s, s->system, x, request);
  } else solve_nonsymmetric(s, x, request);
  fix_gauge(s, request.start.gauge, x);
  if (n->is_faint) add_potentials(s, x);
  if (projections_have_failed(n) && s->result.outcome.converged) {
    s->result.outcome.converged = false;
    s->result.outcome.reason = "the solve for the potentials, which fixes the gauge, did not "
                               "converge; try another solver.coarse";
  }
}

LinearResult solve_linear_system(Pool *results, LinearSystem system, Nullspace *nullspace,
                                 Load load, Vec x, KrylovRequest request) {
  LinearSolve s = {results, pool_create(results), system, nullspace, .load = load};
  if (nullspace) solve_singular(&s, x, request);
  else {
    subtract_lifting(&s);
    run_krylov(&s, system, x, request);
  }
  pool_destroy(s.pool);
  return s.result;
}
