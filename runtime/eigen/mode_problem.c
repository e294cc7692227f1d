#include "runtime/eigen/mode_problem.h"

#include "runtime/eigen/eigen.h"
#include "runtime/eigen/mode_residual.h"
#include "runtime/strategy/plan.h"

void multiply_shifted(void *problem, Vec x, Vec y) {
  const ModeProblem *p = problem;
  PETSC(MatMult(p->system.matrix, x, y));
  PETSC(MatMult(p->mass, x, p->weighted));
  PETSC(VecAXPY(y, p->shift, p->weighted));
}

Measure measure_known_residual(const ModeProblem *p, Vec x, double value) {
  const TrialMode mode = {x, p->weighted, p->residual, 1, shifted(p, value)};
  return (Measure){value, mode_residual(p->system, mode, p->correction)};
}

Measure measure_mode(const ModeProblem *p, Vec x) {
  PETSC(MatMult(p->mass, x, p->weighted));
  const double norm = sqrt(vector_dot(x, p->weighted));
  PETSC(VecScale(x, 1 / norm));
  PETSC(VecScale(p->weighted, 1 / norm));
  PETSC(MatMult(p->system.matrix, x, p->residual));
  const double value = vector_dot(x, p->residual);
  PETSC(VecAXPY(p->residual, -value, p->weighted));
  return measure_known_residual(p, x, value);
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

ModeProblem mode_problem_create(Pool *pool, const Pencil *pencil, const ModeFilter *filter,
                                Choices *choices) {
  const SolverPlan *plan = pencil->system.discretisation->plan;
  ModeProblem p = {.system = pencil->system,
                   .mass = pencil->mass,
                   .gradients = mode_filter_gradients(filter),
                   .shift = plan->eigen.shift,
                   .scale = plan->eigen.is_plain ? plan->eigen.scale : plan->eigen.shift,
                   .weighted = pencil->image,
                   .residual = pencil->vectors.work,
                   .correction = pencil->vectors.turned};
  if (plan->eigen.has_positive_stiffness || !may_be_negative(plan)) return p;
  raise_shift_to_positive(pool, &p, pencil->form);
  choices_add(
      choices, "shift", string_format(pool, "%.6g", p.shift),
      "a term may be negative, and CG met no negative direction with this much of the mass");
  return p;
}
