#include "runtime/strategy/equations_plan.h"

#include "runtime/strategy/block_weights.h"
#include "runtime/strategy/row_scales.h"

static void judge_balanced_form(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const CouplingSurvey *cells = plan->cells, *facets = plan->facets;
  bool is_scaled = false;
  for (int f = 0; f < input->constants->model->form->field_count; f++)
    is_scaled |= plan->row_scales[f] != 1;
  if (is_scaled) {
    cells = survey_bilinear(pool, input->constants, input->team, false, plan->row_scales);
    facets = survey_bilinear(pool, input->constants, input->team, true, plan->row_scales);
  }
  plan->is_self_adjoint = cells->is_symmetric && facets->is_symmetric;
  plan->is_positive = cells->is_semidefinite && facets->is_semidefinite;
}

void plan_equations(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  choose_row_scales(model->form, plan);
  judge_balanced_form(pool, input, plan);
  if (blocks_are_weighted(model) && !plan->is_positive) set_block_weights(input->constants, plan);
}
