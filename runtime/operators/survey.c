#include "runtime/operators/survey.h"

#include "runtime/operators/block_weights.h"
#include "runtime/operators/mass_levels.h"
#include "runtime/operators/row_scales.h"

static void require_values(Pool *pool, const Constants *constants, bool on_facets) {
  const Model *model = constants->model;
  const Form *form = model->form;
  Expr *roots = NULL;
  int count = 0;
  for (int i = -2; i < model->functional_count + form->field_count; i++) {
    const Integrand integrand = i == -2                 ? model->bilinear
                                : i == -1               ? model->linear
                                : i < form->field_count ? model->blocks[i].whole
                                                        : model->functionals[i - form->field_count];
    *APPEND(pool, roots, count) = on_facets ? integrand.facet : integrand.cell;
  }
  for (int f = 0; !on_facets && f < form->field_count; f++)
    if (model->squared_error[f][0]) *APPEND(pool, roots, count) = model->squared_error[f][0];
  for (int i = 0; !on_facets && i < form->output_count; i++)
    for (int j = 0; j < tensor_size(&model->outputs[i]); j++)
      *APPEND(pool, roots, count) = model->outputs[i].entry[j];
  require_coefficients(pool, constants, roots, count, on_facets);
}

// A fault in the load is found by its kernel too, so a quick look serves `riesz check`.
static void check_values(Pool *pool, const Constants *constants) {
  const Model *model = constants->model;
  Pool *scratch = pool_create(pool);
  require_values(scratch, constants, false);
  require_values(scratch, constants, true);
  if (model->form->linear)
    blame_integrand(scratch, constants, model->linear, WALK_SOME, model->form->linear->place);
  pool_destroy(scratch);
}

static const CouplingSurvey *survey_bilinear(Pool *pool, const Constants *constants, Team *team,
                                             bool on_facets, const double *row_scales) {
  const Model *model = constants->model;
  return survey_couplings(pool, constants, team,
                          (SurveyedForm){on_facets ? model->bilinear.facet : model->bilinear.cell,
                                         on_facets, model->form->bilinear->place, row_scales});
}

static void judge_balanced_form(Pool *pool, const Constants *constants, Team *team,
                                Traits *traits) {
  const CouplingSurvey *cells = traits->cells, *facets = traits->facets;
  bool is_scaled = false;
  for (int f = 0; f < constants->model->form->field_count; f++)
    is_scaled |= traits->row_scales[f] != 1;
  if (is_scaled) {
    cells = survey_bilinear(pool, constants, team, false, traits->row_scales);
    facets = survey_bilinear(pool, constants, team, true, traits->row_scales);
  }
  traits->is_self_adjoint = cells->is_symmetric && facets->is_symmetric;
  traits->is_positive = cells->is_semidefinite && facets->is_semidefinite;
}

Traits survey_model(Pool *pool, Constants *constants, Team *team, const bool *is_held) {
  const Model *model = constants->model;
  check_values(pool, constants);
  Traits traits = {.length = constants->base->diameter / sqrt(model->dim)};
  traits.cells = survey_bilinear(pool, constants, team, false, NULL);
  traits.facets = survey_bilinear(pool, constants, team, true, NULL);
  traits.is_symmetric = traits.cells->is_symmetric && traits.facets->is_symmetric;
  choose_row_scales(model->form, &traits);
  judge_balanced_form(pool, constants, team, &traits);
  if (blocks_are_weighted(model) && !traits.is_positive) set_block_weights(constants, &traits);
  if (model->form->eigen_mass) set_eigen_shift(pool, constants, team, &traits);
  else
    for (int f = 0; f < model->form->field_count; f++)
      traits.mass[f] = set_mass_levels(pool, constants, team, &traits, f, is_held[f]);
  return traits;
}
