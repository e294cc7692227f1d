#include "runtime/strategy/eigen_plan.h"

#include "runtime/strategy/plan.h"

#define POLE_DISTANCE 1e-2 // from the target, relative

typedef struct {
  const Form *form;
  Range ratios[3]; // to the mass: of beta, of alpha, and of the preconditioner's alpha
} EigenSizes;

static void visit_eigen_sizes(void *context, const Visit *visit) {
  EigenSizes *sizes = context;
  if (!lives_at(visit->site, 0)) return;
  const double mass = visit->values[3], *x = visit->site->point->x;
  if (sizes->form->is_complex ? mass == 0 : !(mass > 0))
    fail_input("%s: the mass must be positive, and is not at (%.6g, %.6g, %.6g)",
               sizes->form->eigen_mass->place, x[0], x[1], x[2]);
  if (visit->values[1] < 0 && !sizes->form->is_complex)
    fail_input("%s: an eigenproblem's term with the derivative must not be negative, and is at "
               "(%.6g, %.6g, %.6g)",
               sizes->form->bilinear->place, x[0], x[1], x[2]);
  for (int i = 0; i < LENGTH(sizes->ratios); i++)
    range_add(&sizes->ratios[i], visit->values[i] / fabs(mass));
}

static void require_symmetric_pencil(Pool *pool, const Constants *constants, Team *team,
                                     const SolverPlan *plan) {
  const Form *form = constants->model->form;
  const CouplingSurvey *mass = survey_couplings(
      pool, constants, team,
      (SurveyedForm){constants->model->eigen_mass, false, form->eigen_mass->place, NULL});
  if (!mass->is_semidefinite)
    fail_input("%s: the mass must be %s", form->eigen_mass->place,
               mass->is_symmetric ? "positive" : "symmetric");
  if (!plan->is_symmetric)
    fail_input("%s: an eigenproblem needs a symmetric form", form->bilinear->place);
}

static EigenSizes walk_eigen_sizes(Pool *pool, const Constants *constants, Team *team) {
  const Model *model = constants->model;
  Graph *g = model->graph;
  const int value = value_slot(0), derivative = derivative_slot(0);
  const Couplings stiffness = couplings_of(pool, model, model->bilinear.cell),
                  mass = couplings_of(pool, model, model->eigen_mass);
  const Expr roots[] = {coupling_mean(g, &stiffness, value, value),
                        coupling_mean(g, &stiffness, derivative, derivative),
                        model->blocks[0].alpha, coupling_mean(g, &mass, value, value)};
  EigenSizes sizes = {model->form, {EMPTY_RANGE, EMPTY_RANGE, EMPTY_RANGE}};
  walk_points(pool, constants, team,
              (Walk){roots, LENGTH(roots), false, WALK_VALUES, visit_eigen_sizes, &sizes});
  ranges_unite(team, sizes.ratios, LENGTH(sizes.ratios));
  return sizes;
}

// Users aim at eigenvalues that they know, and zero is one, so the pole keeps its distance.
static double choose_pole(const Form *form, const SolverPlan *plan) {
  if (!form->has_eigen_target) return -plan->eigen.shift;
  const double target = form->eigen_target;
  return target -
         (fabs(target) < plan->eigen.scale ? 2 * plan->eigen.scale : POLE_DISTANCE * fabs(target));
}

// The multiple of the mass that the preconditioner gets. The user's gets it to its own scale.
static double choose_floor(const Model *model, const SolverPlan *plan, const EigenSizes *sizes) {
  const Form *form = model->form;
  const double proportion = sizes->ratios[2].least_nonzero / sizes->ratios[1].least_nonzero;
  if (form->preconditioner) return plan->eigen.scale * (isfinite(proportion) ? proportion : 1);
  const bool is_positive_already = is_inverted_eigenproblem(form) || has_released_derivation(model);
  return is_positive_already ? plan->eigen.scale : plan->eigen.shift;
}

void plan_eigenproblem(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  Constants *constants = input->constants;
  Team *team = input->team;
  const Model *model = constants->model;
  const Form *form = model->form;
  const EigenSizes sizes = walk_eigen_sizes(pool, constants, team);
  if (!form->is_complex) require_symmetric_pencil(pool, constants, team, plan);
  if (!isfinite(sizes.ratios[1].least_nonzero))
    fail_input("%s: an eigenproblem needs a term with the field's derivative",
               form->bilinear->place);
  plan->eigen.scale = pow(M_PI / constants->base->diameter, 2) * sizes.ratios[1].least_nonzero;
  plan->eigen.shift = plan->eigen.scale - sizes.ratios[0].least;
  if (is_inverted_eigenproblem(form)) plan->eigen.pole = choose_pole(form, plan);
  constants_set_weight(constants, weight_number(WEIGHT_POLE, 0, 0), plan->eigen.pole);
  for (int f = 0; f < form->field_count; f++)
    constants_set_weight(constants, weight_number(WEIGHT_FLOOR, f, 0),
                         choose_floor(model, plan, &sizes));
}

void plan_eigen_method(const Form *form, SolverPlan *plan) {
  plan->method = is_inverted_eigenproblem(form) ? "davidson" : "lobpcg";
}
