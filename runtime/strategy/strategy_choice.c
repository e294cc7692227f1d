#include "runtime/strategy/strategy_choice.h"

#include "runtime/strategy/plan.h"

// The seconds that a DOF costs in one iteration with one cycle, at a high degree. With the usual
// counts of iterations, it predicts the multigrid to within a few times.
#define CYCLE_SECONDS 8e-8
enum { USUAL_ITERATIONS = 40, USUAL_ITERATIONS_WITHOUT_SYMMETRY = 100, CYCLES_IN_A_SYSTEM = 4 };

// A factor needs no luck, so it is worth this much more time than the multigrid.
#define SECONDS_FOR_CERTAINTY 0.5

// Where the stiffness in two places or directions differs by more than this, the cycle's rounding
// and its shifts can hide an error from it.
#define TRUSTED_CONTRAST 1e8

// The same for a saddle point, whose blocks have uniform weights and so bound a contrast less well.
#define TRUSTED_CONTRAST_IN_A_SYSTEM 1e3

// Past this contrast in H1, no stored matrix holds the constant of a stiff island. The multigrid's
// natural norm then drowns in rounding, so a factor is preferred at any cost.
#define RESOLVED_CONTRAST 1e12

#define GIB 0x1p30

// A Riesz map, or two fields that one derivative joins in a saddle point, as in a Hodge Laplacian.
static bool is_of_the_paper(const Model *model, const SolverPlan *plan) {
  const Form *form = model->form;
  if (form->eigen_mass || form->field_count != form->unknown_count) return false;
  if (form->field_count == 1) return plan->is_positive;
  return form->field_count == 2 && plan->is_self_adjoint && !plan->is_positive &&
         abs(field_form_degree(model, 0) - field_form_degree(model, 1)) == 1;
}

static bool has_option(const char *name) {
  PetscBool is_given;
  PETSC(PetscOptionsHasName(NULL, NULL, name, &is_given));
  return is_given;
}

bool sets_up_multigrid(const Form *form) {
  const SolverSpec *spec = &form->solver;
  return form->preconditioner || spec->relaxation != RELAX_AUTO || spec->coarse != COARSE_AUTO ||
         spec->vertex_factor != VERTEX_ICC || has_option("-ksp_type") || has_option("-pc_type") ||
         has_option("-coupled_degree");
}

// How many solves one set-up serves. An eigenproblem takes several for each mode.
static double solves_of_one_setup(const Model *model) {
  const Form *form = model->form;
  if (form->eigen_mass) return form->eigen_count + 3;
  if (form->time.step == 0 || model->operator_uses_time) return 1;
  return (form->time.end - form->time.start) / form->time.step;
}

// An eigenproblem counts its modes with more factors.
static double factors_of_one_setup(const Form *form) {
  return !form->eigen_mass || form->is_complex ? 1 : 2 + form->has_eigen_target;
}

// A staged preconditioner runs half as many cycles as Chebyshev steps on blocks do.
static double iteration_seconds(const PlanInput *input, const SolverPlan *plan) {
  const Form *form = input->constants->model->form;
  double seconds = 0;
  for (int f = 0; f < form->field_count; f++)
    seconds += CYCLE_SECONDS * input->field_dofs[f] * (1 + 12 / pow(form->fields[f].degree, 2));
  if (form->field_count == 1) return seconds;
  return (plan->coupled.is_staged ? 0.5 : 1) * CYCLES_IN_A_SYSTEM * seconds;
}

// Of a field's derivative term, or of its mass if it has none.
static double field_contrast(const PlanInput *input, const SolverPlan *plan, int field) {
  Range own = plan->cells->ranges.mean[derivative_slot(field)];
  if (range_size(own) == 0) own = plan->cells->ranges.mean[value_slot(field)];
  if (input->constants->model->form->is_complex) {
    const int slot = derivative_slot(field);
    const Range other = plan->cells->ranges.size[slot ^ 2][slot];
    const double least_modulus = fmax(own.least_magnitude, other.least_magnitude);
    own =
        (Range){.greatest = fmax(range_size(own), range_size(other)),
                .least_nonzero = least_modulus > 0 ? least_modulus
                                                   : fmin(own.least_nonzero, other.least_nonzero)};
  }
  return fmax(1, range_size(own) / own.least_nonzero) *
         pow(input->constants->base->greatest_aspect, 2);
}

static double stiffness_contrast(const PlanInput *input, const SolverPlan *plan, bool in_h1_only) {
  const Model *model = input->constants->model;
  double contrast = 1;
  for (int f = 0; f < model->form->field_count; f++)
    if (!in_h1_only || field_form_degree(model, f) == 0)
      contrast = fmax(contrast, field_contrast(input, plan, f));
  return contrast;
}

static bool has_vast_contrast(const PlanInput *input, const SolverPlan *plan) {
  return stiffness_contrast(input, plan, true) > RESOLVED_CONTRAST;
}

static void choose(SolverPlan *plan, Strategy strategy, const char *reason) {
  plan->strategy = strategy;
  choices_add(&plan->choices, "strategy", strategy_names[strategy], "%s", reason);
}

static void choose_by_cost(const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  Pool *pool = plan->choices.pool;
  const FactorCost cost = plan->factor;
  const double solves = solves_of_one_setup(model), iteration = iteration_seconds(input, plan),
               direct = factors_of_one_setup(model->form) * cost.seconds +
                        3 * solves * cost.solve_seconds,
               multigrid = plan->coupled.factor_seconds +
                           solves * iteration *
                               (plan->is_self_adjoint ? USUAL_ITERATIONS
                                                      : USUAL_ITERATIONS_WITHOUT_SYMMETRY);
  plan->may_turn_direct = factor_fits(cost);
  plan->factor_iterations = cost.seconds / iteration;
  if (!factor_fits(cost))
    choose(plan, STRATEGY_MULTIGRID,
           string_format(pool, "a factor needs about %.3g GiB, and %.3g GiB is there",
                         cost.bytes / GIB, cost.bytes_at_hand / GIB));
  else if (sets_up_multigrid(model->form))
    choose(plan, STRATEGY_MULTIGRID, "the form or an option sets the multigrid up");
  else if (has_vast_contrast(input, plan))
    choose(
        plan, STRATEGY_DIRECT,
        string_format(pool,
                      "the stiffness's contrast times the cells' squared aspect is %.2g, and the "
                      "multigrid resolves %g",
                      stiffness_contrast(input, plan, true), RESOLVED_CONTRAST));
  else
    choose(plan, direct <= multigrid + SECONDS_FOR_CERTAINTY ? STRATEGY_DIRECT : STRATEGY_MULTIGRID,
           string_format(pool,
                         "a factor is predicted to take %.2g s and %.2g GiB, and the multigrid "
                         "%.2g s; the factor may take %g s more",
                         direct, cost.bytes / GIB, multigrid, SECONDS_FOR_CERTAINTY));
}

static void choose_strategy(const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  const Strategy asked = model->form->solver.strategy;
  const bool is_paper = is_of_the_paper(model, plan) && !has_vast_contrast(input, plan);
  if (asked == STRATEGY_DIRECT || (asked == STRATEGY_AUTO && !is_paper))
    plan->factor = predict_factor_cost(input, plan, highest_degree(model->form));
  if (asked != STRATEGY_AUTO) choose(plan, asked, "solver.strategy asks for it");
  else if (!is_paper) choose_by_cost(input, plan);
  else {
    plan->may_turn_direct = true;
    choose(plan, STRATEGY_MULTIGRID,
           "the form is a Riesz map or a Hodge system, for which the multigrid is optimal");
  }
}

// The cycle leaves out a coefficient's entries off the diagonal, however large they are.
static bool has_oblique_tensor(const Form *form, const SolverPlan *plan) {
  for (int f = 0; f < form->field_count; f++)
    if (range_size(plan->cells->ranges.agreement[f][f]) > 0) return true;
  return false;
}

static void choose_judge(const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  const double contrast = stiffness_contrast(input, plan, false);
  const bool is_covered = is_of_the_paper(model, plan) && !model->form->preconditioner &&
                          !has_oblique_tensor(model->form, plan);
  const double trusted =
      model->form->field_count > 1 ? TRUSTED_CONTRAST_IN_A_SYSTEM : TRUSTED_CONTRAST;
  plan->trusts_cycle = is_covered && contrast <= trusted;
  if (model->form->eigen_mass) return;
  if (plan->strategy == STRATEGY_DIRECT || !is_covered)
    choices_add(&plan->choices, "judge", "correction",
                "no theory says that the preconditioner shows the error of this form");
  else
    choices_add(
        &plan->choices, "judge", plan->trusts_cycle ? "cycle" : "correction",
        "the stiffness's contrast times the cells' squared aspect is %.2g, and the cycle is "
        "trusted up to %g",
        contrast, trusted);
}

static void choose_krylov_method(SolverPlan *plan) {
  const bool is_general = plan->coupled.is_staged || !plan->is_self_adjoint;
  plan->method = plan->krylov_method = is_general ? "gmres" : plan->is_positive ? "cg" : "minres";
  const char *reason = plan->coupled.is_staged  ? "the staged preconditioner is not symmetric"
                       : !plan->is_self_adjoint ? "no scaling of the equations makes them symmetric"
                       : plan->is_positive      ? "the balanced form is symmetric and positive"
                                                : "the balanced form is symmetric and indefinite";
  if (plan->strategy == STRATEGY_DIRECT) {
    plan->method = "refinement";
    reason = "the factor's answer is corrected from the matrix-free residual";
  }
  choices_add(&plan->choices, "method", plan->method, "%s", reason);
}

void plan_strategy(const PlanInput *input, SolverPlan *plan) {
  const Form *form = input->constants->model->form;
  choose_strategy(input, plan);
  if (plan->strategy == STRATEGY_DIRECT) choices_drop_multigrid(&plan->choices);
  choose_krylov_method(plan);
  if (form->eigen_mass) plan_eigen_method(plan);
  choose_judge(input, plan);
}
