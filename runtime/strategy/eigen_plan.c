#include "runtime/strategy/eigen_plan.h"

#include "compiler/model/gauge.h"
#include "runtime/strategy/pencil_survey.h"

// A slender body bends, and a shallow tank sloshes, far below the scale of the derivative terms. So
// a pole keeps only this share of the scale from zero, unless the gradients lie there.
#define POLE_MARGIN 1e-3

static bool is_symmetric(FormSurvey form) {
  return form.cells->is_symmetric && form.facets->is_symmetric;
}

static bool is_positive(FormSurvey form) {
  return form.cells->is_semidefinite && form.facets->is_semidefinite;
}

// Whether the eigenvalues grow, or fall, as the modes get finer.
static bool rises(const PencilSurvey *s) { return s->alpha.least >= 0 && s->alpha.greatest > 0; }
static bool falls(const PencilSurvey *s) { return s->alpha.least < 0 && s->alpha.greatest <= 0; }

static bool is_all_in_h1(const Form *form) {
  for (int f = 0; f < form->field_count; f++)
    if (form->fields[f].family != FAMILY_H1) return false;
  return true;
}

// The surveys do not see the terms with unknowns in R, so nothing is known of a pencil with those.
static void classify(const Model *model, const PencilSurvey *survey, EigenPlan *eigen) {
  const Form *form = model->form;
  if (form->global_count) return;
  eigen->is_hermitian =
      !form->eigen_damping && is_symmetric(survey->stiffness) && is_symmetric(survey->mass);
  eigen->has_positive_stiffness = is_positive(survey->stiffness);
  eigen->has_positive_mass = is_positive(survey->mass);
  eigen->is_elliptic = eigen->is_hermitian && eigen->has_positive_mass &&
                       (eigen->has_positive_stiffness || has_elliptic_terms(form, survey));
  eigen->is_plain = model->eigen_mass && !survey->has_massless_points &&
                    (form->is_complex ? isfinite(survey->alpha.least_nonzero)
                                      : eigen->is_elliptic && rises(survey));
  const bool has_lossy_mass = form->is_complex && !mass_has_derivative(form, survey);
  eigen->wants_lowest = !form->has_eigen_target && !form->eigen_damping &&
                        (eigen->is_plain || eigen->is_elliptic ||
                         (rises(survey) && (eigen->has_positive_mass || has_lossy_mass)));
  eigen->suits_lobpcg = eigen->wants_lowest && !form->is_complex &&
                        (eigen->is_plain || (eigen->is_elliptic && eigen->has_positive_stiffness &&
                                             is_all_in_h1(form)));
}

// A preconditioner cannot be made at zero if the form may have a null space, as it may wherever no
// term reads the field's value.
static const char *place_plain_pole(Pool *pool, const Form *form, const PencilSurvey *survey,
                                    EigenPlan *eigen) {
  eigen->shift = eigen->scale - survey->beta.least;
  if (!form->has_eigen_target) {
    eigen->pole = -eigen->shift - survey->binding_depth;
    return string_format(pool,
                         "it is below the spectrum: cell terms with no derivative give at least "
                         "%.3g, and other terms take away at most %.3g",
                         survey->beta.least, survey->binding_depth);
  }
  eigen->pole = pole_beside(form->eigen_target);
  if (fabs(eigen->pole) >= eigen->scale || survey->beta.least_magnitude > 0)
    return "it is at the target";
  eigen->pole = -eigen->scale;
  return string_format(pool,
                       "the target is nearer to a null space at zero than %.3g, which is about "
                       "the least eigenvalue of the derivative term",
                       eigen->scale);
}

static bool any_has_potentials(const Model *model) {
  for (int f = 0; f < model->form->field_count; f++)
    if (has_potentials(model, f)) return true;
  return false;
}

// The spectrum begins at zero, unless the terms with no derivative carry it past zero.
static double spectrum_start(const PencilSurvey *survey) {
  if (rises(survey)) return fmin(0, survey->beta.least - survey->binding_depth);
  return falls(survey) ? fmax(0, survey->beta.greatest) : 0;
}

// With damping, a real frequency as the pole favours the modes over their mirror images.
static const char *place_pole(Pool *pool, const Model *model, const PencilSurvey *survey,
                              EigenPlan *eigen) {
  const Form *form = model->form;
  const double margin = (any_has_potentials(model) ? 1 : POLE_MARGIN) * eigen->scale,
               start = form->has_eigen_target || form->eigen_damping ? 0 : spectrum_start(survey);
  // Fields that creep through a lossy wall or filling have a whole range of small eigenvalues.
  if (form->eigen_damping && any_has_potentials(model))
    eigen->least_value = POLE_MARGIN * form->eigen_target;
  if (form->eigen_target != 0) {
    eigen->pole = pole_beside(form->eigen_target);
    return "it is at the target";
  }
  const double distance = start == 0 ? margin : fmin(margin, fabs(start));
  eigen->aim = start;
  eigen->pole = falls(survey) || form->eigen_damping ? start + distance : start - distance;
  eigen->shift = -eigen->pole;
  return string_format(pool,
                       "the modes are sought from %.3g on, and the terms with derivatives have "
                       "eigenvalues of about %.3g",
                       start, eigen->scale);
}

// The multiple of the mass that a plain eigenproblem's preconditioner gets. The user's gets it to
// its own scale.
static double choose_floor(const Model *model, const EigenPlan *eigen, const PencilSurvey *survey) {
  const double proportion =
      survey->preconditioner_alpha.least_nonzero / survey->alpha.least_nonzero;
  if (model->form->preconditioner) return eigen->scale * (isfinite(proportion) ? proportion : 1);
  const bool is_positive_already =
      is_inverted_eigenproblem(model) || has_released_derivation(model);
  return is_positive_already ? eigen->scale : eigen->shift;
}

static void set_weights(Constants *constants, const EigenPlan *eigen, const PencilSurvey *survey) {
  const Model *model = constants->model;
  constants_set_weight(constants, weight_number(WEIGHT_POLE, 0, 0), eigen->pole);
  constants_set_weight(constants, weight_number(WEIGHT_POLE, 1, 0), sqrt(fabs(eigen->pole)));
  if (!model->eigen_mass) return;
  for (int f = 0; f < model->form->field_count; f++)
    constants_set_weight(constants, weight_number(WEIGHT_FLOOR, f, 0),
                         choose_floor(model, eigen, survey));
}

static void record_choices(Pool *pool, const Form *form, const char *pole_reason,
                           SolverPlan *plan) {
  const EigenPlan *eigen = &plan->eigen;
  const bool are_of_multigrid = plan->choices.are_of_multigrid;
  plan->choices.are_of_multigrid = false;
  if (!form->has_eigen_target && !eigen->wants_lowest)
    choices_add(&plan->choices, "modes", string_format(pool, "nearest to %.6g", eigen->aim), "%s",
                form->eigen_damping ? "those are the slowest vibrations of a damped form"
                                    : "the forms do not show that the spectrum has a lower end");
  if (eigen->least_value > 0)
    choices_add(
        &plan->choices, "modes", string_format(pool, "above %.6g", eigen->least_value),
        "a damped form's static fields are taken to fill the range up to %g times the target",
        POLE_MARGIN);
  if (!eigen->suits_lobpcg || !eigen->is_plain)
    choices_add(&plan->choices, "pole", string_format(pool, "%.6g", eigen->pole), "%s",
                pole_reason);
  plan->choices.are_of_multigrid = are_of_multigrid;
}

void plan_eigenproblem(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  Constants *constants = input->constants;
  const Model *model = constants->model;
  const Form *form = model->form;
  const PencilSurvey survey = survey_pencil(pool, input);
  EigenPlan *eigen = &plan->eigen;
  classify(model, &survey, eigen);
  eigen->aim = form->eigen_target;
  eigen->scale = estimate_eigenvalue_scale(input, plan, &survey);
  if (!isfinite(eigen->scale) && form->global_count && form->eigen_target != 0)
    eigen->scale = fabs(form->eigen_target);
  if (!isfinite(eigen->scale))
    fail_input("%s: the mass or the bilinear form is zero on all the fields that the other reads%s",
               form->eigen_mass->place,
               form->global_count ? ", so the eigenvalues have no scale; give eigenproblem.target"
                                  : "");
  record_choices(pool, form,
                 eigen->is_plain ? place_plain_pole(pool, form, &survey, eigen)
                                 : place_pole(pool, model, &survey, eigen),
                 plan);
  set_weights(constants, eigen, &survey);
  if (model->eigen_mass) return;
  plan->cells = survey_bilinear(pool, constants, input->team, false, NULL);
  plan->facets = survey_bilinear(pool, constants, input->team, true, NULL);
}

const char *eigen_method_name(const EigenPlan *plan, Strategy strategy) {
  if (strategy == STRATEGY_DIRECT) return "shift-invert";
  return plan->suits_lobpcg ? "lobpcg" : "arnoldi";
}

void plan_eigen_method(SolverPlan *plan) {
  const EigenPlan *eigen = &plan->eigen;
  plan->method = eigen_method_name(eigen, plan->strategy);
  choices_add(&plan->choices, "method", plan->method, "%s",
              plan->strategy == STRATEGY_DIRECT ? "a factor is at hand"
              : eigen->suits_lobpcg
                  ? "the lowest modes of a real, positive form are wanted"
                  : "the modes are not the lowest of a real, positive form in H1 or Hcurl");
}
