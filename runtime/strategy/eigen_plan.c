#include "runtime/strategy/eigen_plan.h"

#include "runtime/strategy/plan.h"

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

// Fails if a real pencil is not.
static bool is_hermitian_pencil(Pool *pool, const Constants *constants, Team *team,
                                const SolverPlan *plan) {
  const Form *form = constants->model->form;
  const CouplingSurvey *mass = survey_couplings(
      pool, constants, team,
      (SurveyedForm){constants->model->eigen_mass, false, form->eigen_mass->place, NULL});
  if (form->is_complex) return mass->is_semidefinite && plan->is_symmetric;
  if (!mass->is_semidefinite)
    fail_input("%s: the mass must be %s", form->eigen_mass->place,
               mass->is_symmetric ? "positive" : "symmetric");
  if (!plan->is_symmetric)
    fail_input("%s: an eigenproblem needs a symmetric form", form->bilinear->place);
  return true;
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

typedef struct {
  int dim;
  double depth;
} Binding;

// In a cell of thickness t, a surface term -h u v lowers alpha u' v' against m u v by at most
// (h^2 / alpha + h / t) / m. A corner adds that up for each of its sides.
static void visit_surface(void *context, const Visit *visit) {
  Binding *binding = context;
  const double h = -visit->values[0], alpha = fabs(visit->values[1]), mass = fabs(visit->values[2]);
  if (!(h > 0 && alpha > 0 && mass > 0)) return;
  double thickness = 0;
  for (int i = 0; i < binding->dim; i++)
    thickness = hypot(thickness, 2 * visit->site->point->jacobian[i][binding->dim - 1]);
  binding->depth = fmax(binding->depth, binding->dim * h * (h / alpha + 1 / thickness) / mass);
}

// A term b u' v lowers it by at most b^2 / (alpha m), with its mirror image.
static void visit_first_order(void *context, const Visit *visit) {
  Binding *binding = context;
  const double alpha = fabs(visit->values[1]), mass = fabs(visit->values[2]);
  if (alpha > 0 && mass > 0)
    binding->depth = fmax(binding->depth, pow(visit->values[0], 2) / (alpha * mass));
}

// The coefficient of the terms that pair a value with a derivative, in any of the parts.
static Expr first_order_size(Graph *g, const Couplings *c) {
  Expr size = make_number(g, 0);
  for (int a = 0; a < c->slot_count; a++)
    for (int b = 0; b < c->slot_count; b++) {
      const Expr own = coupling_size(g, c, a, b);
      if (slot_order(a) != slot_order(b) && !is_zero(own)) size = make(g, OP_MAX, size, own, NULL);
    }
  return size;
}

// About how far terms on surfaces and of first order can bring an eigenvalue below -shift.
static double binding_depth(Pool *pool, const PlanInput *input, const SolverPlan *plan) {
  const Model *model = input->constants->model;
  Graph *g = model->graph;
  const int value = value_slot(0), derivative = derivative_slot(0);
  const Couplings cells = couplings_of(pool, model, model->bilinear.cell),
                  facets = couplings_of(pool, model, model->bilinear.facet),
                  mass = couplings_of(pool, model, model->eigen_mass);
  Expr roots[] = {first_order_size(g, &cells), coupling_mean(g, &cells, derivative, derivative),
                  coupling_mean(g, &mass, value, value)};
  Binding inside = {model->dim, 0}, on_surfaces = inside;
  if (!plan->cells->is_semidefinite && !is_zero(roots[0]))
    walk_points(pool, input->constants, input->team,
                (Walk){roots, LENGTH(roots), false, WALK_VALUES, visit_first_order, &inside});
  roots[0] = coupling_mean(g, &facets, value, value);
  if (plan->facets->ranges.mean[value].least < 0)
    walk_points(pool, input->constants, input->team,
                (Walk){roots, LENGTH(roots), true, WALK_CELLS, visit_surface, &on_surfaces});
  return team_max(input->team, inside.depth) + team_max(input->team, on_surfaces.depth);
}

// A preconditioner cannot be made at zero if the form may have a null space, as it may wherever no
// term reads the field's value.
static void choose_pole(Pool *pool, const PlanInput *input, const EigenSizes *sizes,
                        SolverPlan *plan) {
  const Form *form = sizes->form;
  EigenPlan *eigen = &plan->eigen;
  const char *reason = "it is at the target";
  eigen->pole = pole_beside(form->eigen_target);
  if (!form->has_eigen_target) {
    const double depth = binding_depth(pool, input, plan);
    eigen->pole = -eigen->shift - depth;
    reason = string_format(pool,
                           "it is below the spectrum: cell terms with no derivative give at least "
                           "%.3g, and other terms take away at most %.3g",
                           sizes->ratios[0].least, depth);
  } else if (fabs(eigen->pole) < eigen->scale && sizes->ratios[0].least_magnitude == 0) {
    eigen->pole = -eigen->scale;
    reason = string_format(pool,
                           "the target is nearer to a null space at zero than %.3g, which is about "
                           "the least eigenvalue of the derivative term",
                           eigen->scale);
  }
  if (is_inverted_eigenproblem(form))
    choices_add(&plan->choices, "pole", string_format(pool, "%.6g", eigen->pole), "%s", reason);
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
  plan->eigen.is_hermitian = is_hermitian_pencil(pool, constants, team, plan);
  if (!isfinite(sizes.ratios[1].least_nonzero))
    fail_input("%s: an eigenproblem needs a term with the field's derivative",
               form->bilinear->place);
  plan->eigen.scale = pow(M_PI / constants->base->diameter, 2) * sizes.ratios[1].least_nonzero;
  plan->eigen.shift = plan->eigen.scale - sizes.ratios[0].least;
  choose_pole(pool, input, &sizes, plan);
  constants_set_weight(constants, weight_number(WEIGHT_POLE, 0, 0), plan->eigen.pole);
  for (int f = 0; f < form->field_count; f++)
    constants_set_weight(constants, weight_number(WEIGHT_FLOOR, f, 0),
                         choose_floor(model, plan, &sizes));
}

const char *eigen_method_name(const Form *form, Strategy strategy) {
  if (strategy == STRATEGY_DIRECT) return "shift-invert";
  return is_inverted_eigenproblem(form) ? "davidson" : "lobpcg";
}

void plan_eigen_method(const Form *form, SolverPlan *plan) {
  plan->method = eigen_method_name(form, plan->strategy);
  choices_add(&plan->choices, "method", plan->method, "%s",
              plan->strategy == STRATEGY_DIRECT ? "a factor is at hand"
              : is_inverted_eigenproblem(form)  ? "the form is complex, or has a target"
                                                : "the lowest modes of a real form are wanted");
}
