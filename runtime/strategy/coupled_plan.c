#include "runtime/strategy/coupled_plan.h"

#include "runtime/strategy/wave_survey.h"

enum { BENDING_DEGREE = 2 }; // the lowest that does not lock

// The coarse space has this many DOFs a wavelength, and its waves drift by at most this angle
// across the domain.
#define DOFS_PER_WAVELENGTH 4
#define LARGEST_DRIFT 0.2

// The DOFs of the largest factors: about 5 GB in a compact domain.
static const double most_dofs[MAX_DIM + 1] = {[2] = 4e6, [3] = 3e5};

// The relative error of the wavenumber at degree q is (q! / (2q)!)^2 (kh)^2q / (4q + 2), after
// Ainsworth's dispersion analysis of high-order elements.
static int resolving_degree(const SolverPlan *plan, int highest) {
  const double cell_phase = plan->coupled.cell_phase,
               domain_phase = plan->coupled.wavenumber * plan->length;
  int q = (int)fmax(1, ceil(DOFS_PER_WAVELENGTH * cell_phase / (2 * M_PI)));
  for (; q < highest; q++) {
    const double ratio = tgamma(q + 1) / tgamma(2 * q + 1) * pow(cell_phase, q);
    if (domain_phase * ratio * ratio / (4 * q + 2) <= LARGEST_DRIFT) break;
  }
  return q < highest ? q : highest;
}

static int affordable_degree(const PlanInput *input, int wanted) {
  const Model *model = input->constants->model;
  double dofs_by_degree = 0;
  for (int f = 0; f < model->form->field_count; f++)
    dofs_by_degree += input->field_dofs[f] / pow(model->form->fields[f].degree, model->dim);
  while (wanted > 0 && dofs_by_degree * pow(wanted, model->dim) > most_dofs[model->dim]) wanted--;
  return wanted;
}

static bool may_bend(const Model *model, const SolverPlan *plan) {
  if (!plan->is_positive || model->form->preconditioner || model->form->eigen_mass) return false;
  for (int f = 0; f < model->form->field_count; f++)
    for (int g = 0; g < f; g++)
      if (field_form_degree(model, f) == 0 && field_form_degree(model, g) == 0 &&
          greatest_size(plan->cells, derivative_slot(f), derivative_slot(g)) > 0)
        return true;
  return false;
}

void plan_coupled_solve(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  CoupledPlan *coupled = &plan->coupled;
  survey_waves(pool, input->constants, input->team, plan);
  coupled->has_waves = coupled->wavenumber * plan->length > 1;
  coupled->may_bend = may_bend(model, plan);
  int highest = 1, wanted = 0;
  for (int f = 0; f < model->form->field_count; f++)
    if (model->form->fields[f].degree > highest) highest = model->form->fields[f].degree;
  if (coupled->has_waves || is_inverted_eigenproblem(model->form))
    wanted = resolving_degree(plan, highest);
  else if (coupled->may_bend) wanted = (int)fmin(BENDING_DEGREE, highest);
  coupled->degree = affordable_degree(input, wanted);
}
