#include "runtime/strategy/pencil_survey.h"

#include "runtime/strategy/strengths.h"

static FormSurvey survey_form(Pool *pool, const PlanInput *input, Integrand form,
                              const Syntax *syntax) {
  const CouplingSurvey *cells = survey_couplings(
      pool, input->constants, input->team, (SurveyedForm){form.cell, false, syntax->place, NULL});
  return (FormSurvey){cells,
                      survey_couplings(pool, input->constants, input->team,
                                       (SurveyedForm){form.facet, true, syntax->place, NULL})};
}

typedef struct {
  Couplings cells, facets, mass; // the first two are of K
} PencilCouplings;

typedef struct {
  int field;
  Range ratios[3];
  bool has_massless_points;
} RatioSearch;

static void visit_ratios(void *context, const Visit *visit) {
  RatioSearch *s = context;
  if (!lives_at(visit->site, s->field)) return;
  const double mass = visit->values[LENGTH(s->ratios)];
  s->has_massless_points |= mass == 0;
  if (mass == 0) return;
  for (int i = 0; i < LENGTH(s->ratios); i++) range_add(&s->ratios[i], visit->values[i] / mass);
}

static void walk_ratios(Pool *pool, const PlanInput *input, const PencilCouplings *c,
                        RatioSearch *search) {
  const Model *model = input->constants->model;
  Graph *g = model->graph;
  const int value = value_slot(search->field), derivative = derivative_slot(search->field);
  const bool has_derivative = c->cells.start[derivative + 1] > c->cells.start[derivative];
  const Expr roots[] = {
      coupling_mean(g, &c->cells, value, value),
      has_derivative ? coupling_mean(g, &c->cells, derivative, derivative) : make_number(g, 0),
      model->blocks[search->field].alpha, coupling_mean(g, &c->mass, value, value)};
  walk_points(pool, input->constants, input->team,
              (Walk){roots, LENGTH(roots), false, WALK_VALUES, visit_ratios, search});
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

// The coefficient of the terms that pair an unknown's value with its own derivative.
static Expr first_order_size(const Model *model, const Couplings *c, int field) {
  Graph *g = model->graph;
  Expr size = make_number(g, 0);
  for (int a = 0; a < c->slot_count; a++)
    for (int b = 0; b < c->slot_count; b++) {
      if (!are_one_number(model->form, slot_field(a), field) ||
          !are_one_number(model->form, slot_field(b), field))
        continue;
      const Expr own = coupling_size(g, c, a, b);
      if (slot_order(a) != slot_order(b) && !is_zero(own)) size = make(g, OP_MAX, size, own, NULL);
    }
  return size;
}

static double binding_depth(Pool *pool, const PlanInput *input, FormSurvey stiffness,
                            const PencilCouplings *c, int field) {
  const Model *model = input->constants->model;
  Graph *g = model->graph;
  const int value = value_slot(field), derivative = derivative_slot(field);
  if (greatest_size(stiffness.cells, derivative, derivative) == 0) return 0;
  Expr roots[] = {first_order_size(model, &c->cells, field),
                  coupling_mean(g, &c->cells, derivative, derivative),
                  coupling_mean(g, &c->mass, value, value)};
  Binding inside = {model->dim, 0}, on_surfaces = inside;
  if (!stiffness.cells->is_semidefinite && !is_zero(roots[0]))
    walk_points(pool, input->constants, input->team,
                (Walk){roots, LENGTH(roots), false, WALK_VALUES, visit_first_order, &inside});
  roots[0] = coupling_mean(g, &c->facets, value, value);
  if (stiffness.facets->ranges.mean[value].least < 0)
    walk_points(pool, input->constants, input->team,
                (Walk){roots, LENGTH(roots), true, WALK_CELLS, visit_surface, &on_surfaces});
  return team_max(input->team, inside.depth) + team_max(input->team, on_surfaces.depth);
}

PencilSurvey survey_pencil(Pool *pool, const PlanInput *input) {
  const Model *model = input->constants->model;
  const Form *form = model->form;
  const PencilForms *forms = &model->pencil;
  PencilSurvey survey = {.stiffness = survey_form(pool, input, forms->stiffness, form->bilinear)};
  survey.mass = survey_form(pool, input, forms->mass, form->eigen_mass);
  if (form->eigen_damping) survey_form(pool, input, forms->damping, form->eigen_damping);
  const PencilCouplings c = {couplings_of(pool, model, forms->stiffness.cell),
                             couplings_of(pool, model, forms->stiffness.facet),
                             couplings_of(pool, model, forms->mass.cell)};
  RatioSearch search = {.ratios = {EMPTY_RANGE, EMPTY_RANGE, EMPTY_RANGE}};
  for (search.field = 0; search.field < form->field_count; search.field++) {
    if (form->fields[search.field].is_imaginary) continue;
    walk_ratios(pool, input, &c, &search);
    survey.binding_depth =
        fmax(survey.binding_depth, binding_depth(pool, input, survey.stiffness, &c, search.field));
  }
  ranges_unite(input->team, search.ratios, LENGTH(search.ratios));
  survey.beta = search.ratios[0];
  survey.alpha = search.ratios[1];
  survey.preconditioner_alpha = search.ratios[2];
  survey.has_massless_points = team_any(input->team, search.has_massless_points);
  return survey;
}

static bool reads_slot(const Form *form, FormSurvey survey, int slot) {
  for (int test = 0; test < 2 * form->field_count; test++)
    if (greatest_size(survey.cells, test, slot) > 0 || greatest_size(survey.facets, test, slot) > 0)
      return true;
  return false;
}

bool mass_has_derivative(const Form *form, const PencilSurvey *survey) {
  for (int f = 0; f < form->field_count; f++)
    if (reads_slot(form, survey->mass, derivative_slot(f))) return true;
  return false;
}

bool has_elliptic_terms(const Form *form, const PencilSurvey *survey) {
  const Range *own = survey->stiffness.cells->ranges.mean;
  for (int f = 0; f < form->field_count; f++) {
    const Range alpha = own[derivative_slot(f)];
    const bool is_bounded =
        reads_slot(form, survey->stiffness, derivative_slot(f))
            ? alpha.least >= 0 && alpha.greatest > 0
            : own[value_slot(f)].greatest > 0 || reads_slot(form, survey->mass, value_slot(f));
    if (!is_bounded) return false;
  }
  return true;
}

// A plan that holds just what strengths.h reads.
static SolverPlan plan_of(FormSurvey survey, double length) {
  return (SolverPlan){.length = length, .cells = survey.cells, .facets = survey.facets};
}

// With k and m the strengths of K and M, two fields that M couples give sqrt(k_f k_g / m_fg m_gf).
// Two that only K couples, as in a system of first order, give sqrt(k_fg k_gf / m_ff m_gg).
static double scale_of_strengths(const SolverPlan *stiffness, const SolverPlan *mass, int count) {
  double strengths[MAX_FIELDS], square = INFINITY, first_order = INFINITY;
  field_strengths(stiffness, count, strengths);
  for (int f = 0; f < count; f++)
    for (int g = 0; g < count; g++) {
      const double own = strengths[f] / coupling_strength(mass, f, g) * strengths[g] /
                         coupling_strength(mass, g, f),
                   mutual = coupling_strength(stiffness, f, g) / coupling_strength(mass, f, f) *
                            coupling_strength(stiffness, g, f) / coupling_strength(mass, g, g);
      if (own > 0) square = fmin(square, own);
      if (mutual > 0 && coupling_strength(stiffness, f, f) == 0)
        first_order = fmin(first_order, mutual);
    }
  return sqrt(isfinite(first_order) ? first_order : square);
}

double estimate_eigenvalue_scale(const PlanInput *input, const SolverPlan *plan,
                                 const PencilSurvey *survey) {
  const Constants *constants = input->constants;
  if (isfinite(survey->alpha.least_nonzero))
    return pow(M_PI / constants->base->diameter, 2) * survey->alpha.least_nonzero;
  const SolverPlan stiffness = plan_of(survey->stiffness, plan->length),
                   mass = plan_of(survey->mass, plan->length);
  return scale_of_strengths(&stiffness, &mass, constants->model->form->field_count);
}
