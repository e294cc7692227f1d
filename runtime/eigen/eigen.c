#include "runtime/eigen/eigen.h"

#include "runtime/eigen/lobpcg.h"
#include "runtime/nullspaces/cohomology.h"
#include "runtime/operators/fields.h"
#include "runtime/strategy/mass_support.h"

#include <math.h>

enum { MOST_SHIFT_RISES = 40 };

// Gradients are an invariant subspace only if the bilinear form is a multiple of the mass on them.
static void require_invariant_gradients(Pool *pool, const ModeProblem *p) {
  const Discretisation *discretisation = p->system.discretisation;
  const SolverPlan *plan = discretisation->plan;
  if (greatest_size(plan->cells, 0, 0) == 0 && greatest_size(plan->facets, 0, 0) == 0) return;
  Vec gradient = vector_like(pool, p->residual);
  gradients_random(p->gradients, gradient);
  if (measure_mode(p, gradient).residual > 1e-6)
    fail_input("%s: in an Hcurl eigenproblem, a term with no curl must be a multiple of the mass, "
               "or be on a surface; or give eigenproblem.target",
               discretisation->model->form->bilinear->place);
}

// A boundary term or a first-order one may be negative, with no bound at a point that says by how
// much. The shift rises until CG, which seeks the lowest modes first, meets no negative direction.
static void raise_shift_to_positive(Pool *pool, ModeProblem *p, const Form *form) {
  const Space *space = p->system.layout->spaces[0];
  const Team *team = space->mesh->team;
  const int size = space_size(space, SPAN_WHOLE);
  Vec load = vector_like(pool, p->residual);
  KSP ksp = krylov_create(pool, team, KSPCG, vector_operator(pool, team, size, multiply_shifted, p),
                          NULL);
  precondition_with(krylov_preconditioner(ksp), p->system.preconditioner->inverse, "riesz cycle");
  PETSC(KSPSetNormType(ksp, KSP_NORM_NATURAL));
  PETSC(KSPSetTolerances(ksp, 1e-10, 0, PETSC_MAX_REAL, 200));
  vector_fill_random(space, SPAN_WHOLE, 199, load);
  for (int rise = 0; rise < MOST_SHIFT_RISES; rise++) {
    KSPConvergedReason reason;
    PETSC(KSPSolve(ksp, load, p->residual));
    PETSC(KSPGetConvergedReason(ksp, &reason));
    p->shift += p->scale; // also a margin, once it is positive
    p->scale *= 2;
    if (reason != KSP_DIVERGED_INDEFINITE_MAT) return;
  }
  fail_input("%s: the form has no least eigenvalue", form->bilinear->place);
}

// Only a mass term is covered by the survey's shift.
static bool may_be_negative(const SolverPlan *plan) {
  const CouplingSurvey *cells = plan->cells;
  const bool is_negative_mass_alone = cells->ranges.mean[value_slot(0)].least < 0 &&
                                      greatest_size(cells, value_slot(0), derivative_slot(0)) == 0;
  return !plan->facets->is_semidefinite || !(cells->is_semidefinite || is_negative_mass_alone);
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
  if (space->element.k && greatest_size(discretisation->plan->facets, 0, 0) > 0)
    constraints.mass_support = find_mass_support(pool, discretisation, 0, false);
  return constraints;
}

Modes modes_create(Pool *results, LinearSystem system) {
  const Form *form = system.discretisation->model->form;
  const int count = form->eigen_count;
  const Modes modes = {
      .outcome = {.rtol = form->solver.rtol, .max_iterations = form->solver.max_iterations},
      .values = NEW_ARRAY(results, double, count),
      .residuals = NEW_ARRAY(results, double, count),
      .imaginary_values = form->is_complex ? NEW_ARRAY(results, double, count) : NULL,
      .modes = NEW_ARRAY(results, Vec, count)};
  for (int i = 0; i < count; i++)
    modes.modes[i] = vector_create(results, system.discretisation->mesh->team, system.layout->size);
  return modes;
}

Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, Progress progress) {
  const Discretisation *discretisation = system.discretisation;
  const SolverPlan *plan = discretisation->plan;
  const Form *form = discretisation->model->form;
  const Space *space = system.layout->spaces[0];
  const Constraints constraints = gradient_constraints(pool, discretisation, space);
  const int k = space->element.k,
            wanted =
                form->eigen_count + harmonic_form_bound(pool, space->mesh->base, &constraints, k);
  require_enough_dofs(form, space, wanted + GUARD_VECTORS);
  Vec residual = vector_create(pool, space->mesh->team, system.layout->size);
  ModeProblem p = {
      .system = system,
      .mass = form_sum_matrix(pool, discretisation, (FormSum){{FORM_MASS}, {1}, 1}, system.layout),
      .shift = plan->eigen.shift,
      .scale = plan->eigen.scale,
      .weighted = vector_like(pool, residual),
      .residual = residual,
      .correction = vector_like(pool, residual)};
  if (k)
    p.gradients =
        gradients_create(pool, discretisation, space, 0, p.mass, constraints.mass_support);
  if (p.gradients) require_invariant_gradients(pool, &p);
  if (may_be_negative(plan)) raise_shift_to_positive(pool, &p, form);
  Modes modes = modes_create(results, system);
  run_lobpcg(pool, p, wanted, PetscMin(wanted + MOST_GUARD_VECTORS, largest_block(space)), &modes,
             progress);
  return modes;
}
