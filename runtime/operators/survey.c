#include "runtime/operators/survey.h"

#include "compiler/language/identity.h"
#include "runtime/operators/block_weights.h"
#include "runtime/operators/eigen_shift.h"
#include "runtime/operators/known.h"
#include "runtime/operators/mass_levels.h"
#include "runtime/operators/row_scales.h"
#include "runtime/operators/wave_survey.h"

#include <string.h>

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

static void check_values(Pool *pool, const Constants *constants) {
  Pool *scratch = pool_create(pool);
  require_values(scratch, constants, false);
  require_values(scratch, constants, true);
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
                                FormProperties *properties) {
  const CouplingSurvey *cells = properties->cells, *facets = properties->facets;
  bool is_scaled = false;
  for (int f = 0; f < constants->model->form->field_count; f++)
    is_scaled |= properties->row_scales[f] != 1;
  if (is_scaled) {
    cells = survey_bilinear(pool, constants, team, false, properties->row_scales);
    facets = survey_bilinear(pool, constants, team, true, properties->row_scales);
  }
  properties->is_self_adjoint = cells->is_symmetric && facets->is_symmetric;
  properties->is_positive = cells->is_semidefinite && facets->is_semidefinite;
}

bool survey_awaits_knowns(const Constants *constants) {
  const Model *model = constants->model;
  if (constants->knowns) return false;
  Expr roots[2 + 3 * MAX_FIELDS] = {model->bilinear.cell, model->bilinear.facet};
  int count = 2;
  for (const Block *block = model->blocks; block < model->blocks + model->form->field_count;
       block++) {
    roots[count++] = block->whole.cell;
    roots[count++] = block->whole.facet;
    roots[count++] = block->mass;
  }
  Pool *scratch = pool_create(model->pool);
  const bool awaits = known_leaves(scratch, model, roots, count).count;
  pool_destroy(scratch);
  return awaits;
}

static bool is_always_symmetric(Pool *pool, const Model *model, Expr integrand) {
  const Couplings c = couplings_of(pool, model, integrand);
  const uint64_t *residues = expression_residues(pool, model->graph, c.entries, c.size * c.size);
  for (int i = 0; i < c.size; i++)
    for (int j = 0; j < i; j++)
      if (residues[i * c.size + j] != residues[j * c.size + i]) return false;
  return true;
}

// What can be told of the form without the values of its known functions.
static void presume(Pool *pool, const Model *model, FormProperties *properties) {
  properties->is_self_adjoint = properties->is_symmetric =
      is_always_symmetric(pool, model, model->bilinear.cell) &&
      is_always_symmetric(pool, model, model->bilinear.facet);
  properties->is_positive = properties->is_symmetric && model->form->unknown_count == 1;
  for (int f = 0; f < model->form->field_count; f++) properties->row_scales[f] = 1;
}

FormProperties survey_model(Pool *pool, Constants *constants, Team *team, const bool *is_held) {
  const Model *model = constants->model;
  check_values(pool, constants);
  FormProperties properties = {.length = constants->base->diameter / sqrt(model->dim)};
  properties.cells = survey_bilinear(pool, constants, team, false, NULL);
  properties.facets = survey_bilinear(pool, constants, team, true, NULL);
  if (survey_awaits_knowns(constants)) {
    presume(pool, model, &properties);
    return properties;
  }
  memset(constants->weights, 0, (size_t)model->constant_count * sizeof(double));
  properties.is_symmetric = properties.cells->is_symmetric && properties.facets->is_symmetric;
  choose_row_scales(model->form, &properties);
  judge_balanced_form(pool, constants, team, &properties);
  if (blocks_are_weighted(model) && !properties.is_positive)
    set_block_weights(constants, &properties);
  if (model->form->eigen_mass) set_eigen_shift(pool, constants, team, &properties);
  else
    for (int f = 0; f < model->form->field_count; f++)
      properties.mass[f] = set_mass_levels(pool, constants, team, &properties, f, is_held[f]);
  survey_waves(pool, constants, team, &properties);
  return properties;
}
