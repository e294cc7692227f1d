#include "runtime/strategy/coupled_plan.h"

#include "runtime/strategy/coupled_degree.h"
#include "runtime/strategy/factor_cost.h"
#include "runtime/strategy/wave_survey.h"

// Whether the gradient of g, or of an eliminated field that follows g, is in the equation of f.
static bool couples_gradients(const Model *model, const SolverPlan *plan, int f, int g) {
  for (int h = 0; h < model->form->field_count; h++) {
    const int leader =
        plan->equations.eliminated >> h & 1 ? model->blocks[h].elimination.leader : h;
    if (are_one_number(model->form, leader, g) &&
        greatest_size(plan->cells, derivative_slot(f), derivative_slot(h)) > 0)
      return true;
  }
  return false;
}

// A field with no stiffness, such as a pressure, may have no stable element at a lower degree.
static bool is_all_stiff_in_h1(const Model *model, const SolverPlan *plan) {
  for (int f = 0; f < model->form->field_count; f++)
    if (field_form_degree(model, f) > 0 ||
        !(plan->equations.eliminated >> f & 1 || couples_gradients(model, plan, f, f)))
      return false;
  return true;
}

static bool may_bend(const Model *model, const SolverPlan *plan) {
  const Form *form = model->form;
  if (form->preconditioner || (model->eigen_mass && !is_inverted_eigenproblem(model))) return false;
  if (!plan->is_positive && !is_all_stiff_in_h1(model, plan)) return false;
  for (int f = 0; f < form->field_count; f++)
    for (int g = 0; g < f; g++)
      if (field_form_degree(model, f) == 0 && field_form_degree(model, g) == 0 &&
          !are_one_number(form, f, g) && couples_gradients(model, plan, f, g) &&
          couples_gradients(model, plan, g, f))
        return true;
  return false;
}

// The factor on a part of the mesh is taken to cost its share of the whole mesh's.
static void plan_factored_cells(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  CoupledPlan *coupled = &plan->coupled;
  survey_factored_cells(pool, input, plan);
  const FactoredCells cells = coupled->factored;
  if (!cells.troubles) return;
  const FactorCost whole =
      predict_factor_cost(input, plan, highest_degree(input->constants->model->form));
  const double share = (double)cells.count / (double)cells.total, bytes = share * whole.bytes,
               room = bytes_for_factors(input, plan, whole.bytes_at_hand);
  const bool fits = bytes <= room;
  choices_add(
      &plan->choices, "factored cells",
      fits ? string_format(pool, "%ld of %ld, and their neighbours", cells.count, cells.total)
           : "none",
      "%s. Their factor is predicted to take %.3g MB%s", describe_troubles(pool, cells),
      bytes / 1e6,
      fits ? ""
           : string_format(pool,
                           ", and only %.3g MB are at hand; expect more iterations, or "
                           "none that converge",
                           room / 1e6));
  if (!fits) {
    coupled->factored = (FactoredCells){0};
    return;
  }
  coupled->factored_bytes = bytes;
  coupled->factor_seconds = share * whole.seconds;
}

// The stages go by the sign of each field's own terms, which says little in a system of several
// families. A given preconditioner is obeyed.
static bool may_need_stages(const Model *model, const SolverPlan *plan) {
  const Form *form = model->form;
  if (model->eigen_mass) return is_inverted_eigenproblem(model);
  for (int f = 1; f < form->field_count; f++)
    if (form->fields[f].family != form->fields[0].family) return false;
  return !form->preconditioner && !plan->is_positive;
}

static void record_stages(SolverPlan *plan, const Form *form) {
  const CoupledPlan *coupled = &plan->coupled;
  if (coupled->wavenumber > 0)
    choices_add(&plan->choices, "waves", coupled->has_waves ? "yes" : "no",
                "the greatest wavenumber times the domain's length is %.3g, against 1",
                coupled->wavenumber * plan->length);
  if (!coupled->is_staged) return;
  choices_add(&plan->choices, "preconditioner", "staged", "%s",
              form->eigen_mass             ? "the modes are sought around a pole"
              : coupled->has_waves         ? "the form has waves"
              : plan->equations.eliminated ? "a field is eliminated"
              : coupled->may_bend          ? "the form is not positive, and its body may bend"
                                           : "some cells are factored");
}

void plan_coupled_solve(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  const Form *form = model->form;
  CoupledPlan *coupled = &plan->coupled;
  coupled->may_bend = may_bend(model, plan);
  if (may_need_stages(model, plan)) {
    survey_waves(pool, input->constants, input->team, plan);
    plan_factored_cells(pool, input, plan);
  }
  coupled->has_waves = coupled->wavenumber * plan->length > 1;
  coupled->corrects_potentials = coupled->has_waves || is_inverted_eigenproblem(model) ||
                                 (coupled->factored.troubles && coupled->wavenumber > 0);
  coupled->is_staged = coupled->corrects_potentials || coupled->factored.troubles ||
                       plan->equations.eliminated || (coupled->may_bend && !plan->is_positive);
  record_stages(plan, form);
  if (coupled->corrects_potentials || coupled->may_bend)
    coupled->degree = choose_coupled_degree(input, plan);
}
