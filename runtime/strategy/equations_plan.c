#include "runtime/strategy/equations_plan.h"

#include "runtime/mesh/twists.h"
#include "runtime/strategy/block_weights.h"
#include "runtime/strategy/row_scales.h"
#include "runtime/strategy/row_turns.h"

#include <float.h>
#include <string.h>

typedef struct {
  bool is_self_adjoint, is_positive;
} Verdict;

static Verdict verdict_of(const CouplingSurvey *cells, const CouplingSurvey *facets) {
  return (Verdict){cells->is_symmetric && facets->is_symmetric,
                   cells->is_semidefinite && facets->is_semidefinite};
}

static Verdict judge_balanced_form(Pool *pool, const PlanInput *input, RowFactors factors) {
  const CouplingSurvey *cells =
      survey_bilinear(pool, input->constants, input->team, false, &factors);
  return verdict_of(cells, survey_bilinear(pool, input->constants, input->team, true, &factors));
}

static bool has_scaled_rows(const Form *form, const SolverPlan *plan) {
  for (int f = 0; f < form->field_count; f++)
    if (plan->row_scales[f] != 1) return true;
  return false;
}

// Periodic sides mix the equations of a group, so those can have one scale only.
static void level_groups(const SolverPlan *plan, double *scales) {
  for (int f = 0; f < MAX_FIELDS; f++) scales[f] = scales[group_of(plan->groups, f).parts[0]];
}

// Complex factors replace the real ones only if they make the form symmetric.
static void try_turns(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  double scales[MAX_FIELDS] = {0};
  EquationsPlan *equations = &plan->equations;
  choose_row_turns(pool, input, scales, equations->turns);
  level_groups(plan, scales);
  plan->is_self_adjoint = equations->is_turned =
      judge_balanced_form(pool, input, (RowFactors){scales, equations->turns}).is_self_adjoint;
  if (equations->is_turned) memcpy(plan->row_scales, scales, sizeof scales);
}

static void record_balance(Pool *pool, const Form *form, SolverPlan *plan) {
  Text factors = text_create(pool);
  for (int f = 0; f < form->field_count; f++) {
    const double complex turn = plan->equations.turns[f];
    text_printf(&factors, "%s%s: %.3g", f ? ", " : "", form->fields[f].test, plan->row_scales[f]);
    if (plan->equations.is_turned && !form->fields[f].is_imaginary && turn != 1)
      text_printf(&factors, " after a turn by %.0f degrees", carg(turn) * 180 / M_PI);
  }
  choices_add(&plan->choices, "row scales", factors.bytes,
              "with its equations multiplied by these, the form is %s",
              plan->is_positive       ? "symmetric and positive at every quadrature point"
              : plan->is_self_adjoint ? "symmetric at every quadrature point, but not positive"
                                      : "not symmetric, though its couplings are of like size");
}

static void balance_equations(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const Form *form = input->constants->model->form;
  memcpy(plan->influences, plan->groups, sizeof plan->groups);
  choose_row_scales(form, plan);
  level_groups(plan, plan->row_scales);
  const Verdict verdict =
      has_scaled_rows(form, plan)
          ? judge_balanced_form(pool, input, (RowFactors){plan->row_scales, NULL})
          : verdict_of(plan->cells, plan->facets);
  plan->is_self_adjoint = verdict.is_self_adjoint;
  plan->is_positive = verdict.is_positive;
  if (!plan->is_self_adjoint && form->is_complex && form->field_count > 2 && !form->eigen_mass)
    try_turns(pool, input, plan);
  if (form->field_count > 1 || has_scaled_rows(form, plan)) record_balance(pool, form, plan);
}

typedef struct {
  int field;
  Range values;
} RatioSearch;

static void visit_ratio(void *context, const Visit *visit) {
  RatioSearch *s = context;
  if (lives_at(visit->site, s->field)) range_add(&s->values, visit->values[0]);
}

static double uniform_ratio(Pool *pool, const PlanInput *input, int field) {
  RatioSearch s = {field, EMPTY_RANGE};
  const Expr ratio = input->constants->model->blocks[field].elimination.ratio;
  walk_points(pool, input->constants, input->team,
              (Walk){&ratio, 1, false, WALK_VALUES, visit_ratio, &s});
  ranges_unite(input->team, &s.values, 1);
  const double spread = s.values.greatest - s.values.least;
  return spread <= sqrt(DBL_EPSILON) * range_size(s.values) ? s.values.greatest : 0;
}

static void eliminate_dependents(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  const FieldPart *fields = model->form->fields;
  for (int f = 0; f < model->form->field_count; f++) {
    const Elimination elimination = model->blocks[f].elimination;
    if (!elimination.ratio || !(plan->cells->ranges.mean[value_slot(f)].least_magnitude > 0))
      continue;
    plan->equations.eliminated |= 1U << f;
    plan->equations.leader_ratios[f] = uniform_ratio(pool, input, f);
    constants_set_weight(input->constants, weight_number(WEIGHT_ELIMINATED, f, 0), 1);
    choices_add(&plan->choices, string_format(pool, "field %s", fields[f].name), "eliminated",
                "the equation of %s has no derivative, and ties it to %s", fields[f].test,
                fields[elimination.leader].name);
  }
}

void plan_equations(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  const Model *model = input->constants->model;
  balance_equations(pool, input, plan);
  const bool is_weighed = blocks_are_weighted(model) && !plan->is_positive;
  if (is_weighed) {
    eliminate_dependents(pool, input, plan);
    set_block_weights(input->constants, plan);
  }
  if (model->form->preconditioner)
    choices_add(&plan->choices, "blocks", "given", "the form has a \"preconditioner\"");
  else if (model->form->field_count > 1)
    choices_add(&plan->choices, "blocks", is_weighed ? "weighted" : "unweighted", "%s",
                is_weighed ? "the form is not positive, so each block must bound its couplings"
                : plan->is_positive ? "the form is positive, so its own terms bound its couplings"
                                    : "the kernels are of a version that takes no weights");
}
