#include "runtime/accuracy/estimates.h"

#include "runtime/accuracy/extrapolate.h"
#include "runtime/accuracy/pointwise.h"
#include "runtime/accuracy/result_values.h"
#include "runtime/reports/results.h"
#include "runtime/reports/words.h"

#include <float.h>
#include <math.h>

// A result counts as zero only within what a relative change of the fields by rtol, or by this if
// it is less, does to the result.
#define LARGEST_DISTURBANCE 1e-4

// A result is given up once this many stages with resolved fields have shown no way to its goal.
enum { PATIENT_STAGES = 5 };

// ---- The size of a result's terms

static double disturbance(const Form *form) {
  return fmin(form->accuracy.rtol, LARGEST_DISTURBANCE);
}

// Adds noise to each coefficient, in proportion to the whole unknown's size in that cell.
static void disturb_unknown(Pool *pool, const Form *form, const Unknown *u, const State *state) {
  const Values *parts = &state->fields[u->first_field];
  const Space *space = parts->space;
  const int size = space->element.size, count = size * space_part_count(&u->space);
  double *coefficients = NEW_ARRAY(pool, double, count);
  for (int cell = 0; cell < space->mesh->owned_cells; cell++) {
    if (!space_has_cell(space, cell)) continue;
    for (int i = 0; i < count; i += size)
      values_read_cell(parts[i / size], cell, NULL, 1, coefficients + i);
    double squares = 0;
    for (int i = 0; i < count; i++) squares += coefficients[i] * coefficients[i];
    const uint64_t seed = hash_mix((uint64_t)u->first_field, (uint64_t)space->mesh->serial[cell]);
    for (int i = 0; i < count; i++)
      coefficients[i] =
          disturbance(form) * sqrt(squares / count) * hash_uniform(hash_mix(seed, (uint64_t)i));
    for (int i = 0; i < count; i += size)
      values_add_cell(parts[i / size], cell, NULL, 1, coefficients + i);
  }
}

static Vec disturbed_copy(Pool *pool, const Solution *s, Vec vector, State *state) {
  const Form *form = s->job->form;
  Vec copy = vector_copy_of(pool, vector);
  *state = job_boundary_state(pool, s->job, s->spaces);
  solution_show(s, copy, state);
  for (int u = 0; u < form->unknown_count; u++)
    disturb_unknown(pool, form, &form->unknowns[u], state);
  // An unknown in R has no terms to go by, so it is held to a far smaller share of the whole.
  const double size = sqrt(vector_dot(vector, vector) / s->job->budget.dofs);
  for (int g = 0; g < form->global_count; g++)
    state->globals[g] += disturbance(form) * disturbance(form) * size;
  return copy;
}

json_t *disturbed_results(Pool *pool, Context *context, const Solution *solution) {
  json_t *values = json_in_pool(pool, json_object());
  Pool *scratch = pool_create(pool);
  Solution view = *solution;
  view.outcome.converged = false; // so a result that is no longer finite is no error
  view.modes.modes = NEW_ARRAY(scratch, Vec, view.modes.count);
  for (int mode = 0; mode < view.modes.count; mode++)
    view.modes.modes[mode] =
        disturbed_copy(scratch, solution, solution->modes.modes[mode], &view.state);
  view.vector = disturbed_copy(scratch, solution, solution->vector, &view.state);
  report_results(scratch, context, &view, values);
  pool_destroy(scratch);
  return values;
}

// ---- One result

typedef struct {
  Pool *pool;
  const Model *model;
  const Form *form;
  Stages stages;
  const json_t *disturbed;
  double *guides, slow_fall;
  int resolved_stages; // how many of the last stages have some unknown resolved
} Review;

// A point load leaves a tail that no stage lessens, though results converge. So the guide falls at
// least as 1 / p.
static double *guides_of(Pool *pool, Stages stages, unsigned unknowns) {
  double *guides = NEW_ARRAY(pool, double, stages.count), before = 0;
  for (int j = 0; j < stages.count; j++) {
    const SearchStage *s = &stages.items[j];
    const double tail = fmax(DBL_EPSILON, sqrt(error_at_edges(s, unknowns) +
                                               tails_of(s->resolution.elsewhere, unknowns)));
    guides[j] =
        j ? guides[j - 1] * fmin(tail / before, (double)s[-1].settings.degree / s->settings.degree)
          : 1;
    before = tail;
  }
  return guides;
}

// An edge of exponent s that has no layers leaves an error that falls as p^(-4 s).
static double slow_fall(Stages stages) {
  const SearchStage *last = last_stage(stages);
  if (stages.count < 2 || last->settings.wraps_weak_edges) return 0;
  const Singularities *found = last->singularities;
  double exponent = found ? INFINITY : 1;
  for (int i = 0; found && i < found->ridge_count; i++)
    if (found->by_ridge[i].exponent >= 1) exponent = fmin(exponent, found->by_ridge[i].exponent);
  return pow((double)last[-1].settings.degree / last->settings.degree, 4 * exponent);
}

static ResultValue value_in(const Review *r, const Estimate *e, const json_t *values) {
  return result_value(r->pool, r->form, values, (ResultPlace){e->key, e->name, e->mode});
}

static const double *changes_of(const Review *r, const Estimate *e) {
  const int count = r->stages.count;
  ResultValue *values = NEW_ARRAY(r->pool, ResultValue, count);
  double *changes = NEW_ARRAY(r->pool, double, count);
  for (int j = 0; j < count; j++) {
    values[j] = value_in(r, e, r->stages.items[j].values);
    for (int i = 0; i < j; i++)
      changes[i] = fmax(changes[i], result_distance(values[i], values[j]));
  }
  return changes;
}

// The terms of an eigenvalue are about as large as the other eigenvalues.
static double negligible_error(const Review *r, const Estimate *e) {
  const json_t *first = r->stages.items[0].values;
  if (e->name) {
    const double distance = result_distance(value_in(r, e, first), value_in(r, e, r->disturbed));
    return isfinite(distance) ? distance : 0;
  }
  double largest = 0;
  for (Estimate other = {.key = e->key}; other.mode < r->form->eigen_count; other.mode++)
    largest = fmax(largest, result_size(value_in(r, &other, last_stage(r->stages)->values)));
  return disturbance(r->form) * disturbance(r->form) * largest;
}

// Over the last three steps, the changes fall at a rate for each degree. If that rate cannot reach
// the goal by the highest degree, nothing will.
static Verdict outlook(const Review *r, const Estimate *e) {
  if (r->resolved_stages < PATIENT_STAGES) return VERDICT_OPEN;
  // A result may grow for as long as a skin is being resolved.
  if (!json_equal(last_stage(r->stages)->settings.toward,
                  last_stage(r->stages)[2 - PATIENT_STAGES].settings.toward))
    return VERDICT_OPEN;
  const int last = r->stages.count - 2, first = last - (PATIENT_STAGES - 2);
  const SearchStage *stages = r->stages.items;
  const double step = result_distance(value_in(r, e, stages[first].values),
                                      value_in(r, e, stages[first + 1].values)),
               next_step = result_distance(value_in(r, e, stages[first + 1].values),
                                           value_in(r, e, stages[first + 2].values)),
               fall = fmax(step, next_step) / e->change;
  if (!(fall > 1)) return VERDICT_UNSETTLED;
  const int degree = stages[last + 1].settings.degree;
  const double rate = log(fall) / (degree - stages[first + 2].settings.degree);
  return degree + log(e->change / e->target) / rate > MAX_DEGREE ? VERDICT_SLOW : VERDICT_OPEN;
}

static double degrees_to_go(const Review *r, const Estimate *e) {
  const int last = r->stages.count - 1;
  if (e->order == 0 || !isfinite(e->error) || e->target == 0) return 0;
  const SearchStage *s = &r->stages.items[last];
  const double rate = e->order * log(r->guides[last - 1] / r->guides[last]) /
                      (s->settings.degree - s[-1].settings.degree);
  return fmax(0, log(e->error / e->target) / rate);
}

// On thin cells, even an eigenvalue's error can be more than the square of the residual.
static double solver_error(const Estimate *e, double residual) {
  return e->terms * fmax(DBL_EPSILON, residual);
}

// A zero's error falls from stage to stage. The loss in a skin that is not yet resolved rises.
static bool is_rising(const Review *r, const Estimate *e) {
  bool rises = e->size > solver_error(e, last_stage(r->stages)->residual);
  for (int i = 0; i < r->stages.count - 1; i++)
    rises &= e->size > result_size(value_in(r, e, r->stages.items[i].values));
  return rises;
}

static void judge(const Review *r, Estimate *e) {
  const AccuracySpec *spec = &r->form->accuracy;
  const int count = r->stages.count;
  const SearchStage *last = last_stage(r->stages);
  const double *changes = changes_of(r, e), negligible = negligible_error(r, e);
  e->size = result_size(value_in(r, e, last->values));
  e->change = count > 1 ? changes[count - 2] : INFINITY;
  e->terms = e->size + negligible / disturbance(r->form);
  const double noise = solver_error(e, last->settings.solver_rtol);
  const Extrapolation x = extrapolate(
      (Convergence){count, r->guides, changes, e->name && is_pointwise_result(r->model, e->name),
                    r->slow_fall, noise});
  e->error = r->resolved_stages && isfinite(e->size)
                 ? fmax(x.cautious, solver_error(e, last->residual))
                 : INFINITY;
  e->order = x.order;
  // The true value is at least its size less its error.
  e->allowed = fmax(spec->atol, spec->rtol * e->size / (1 + spec->rtol));
  const bool may_be_zero = e->size <= fmax(e->error, noise) && !is_rising(r, e);
  e->target = fmax(e->allowed, may_be_zero ? negligible : 0);
  e->verdict = e->error <= e->allowed                                 ? VERDICT_MET
               : may_be_zero && fmax(e->error, e->size) <= negligible ? VERDICT_ZERO
                                                                      : outlook(r, e);
  e->reported = e->verdict == VERDICT_MET    ? fmax(x.likely, solver_error(e, last->residual))
                : e->verdict == VERDICT_ZERO ? fmax(e->error, e->size)
                                             : e->error;
  if (e->verdict == VERDICT_OPEN) e->degrees_to_go = degrees_to_go(r, e);
}

// ---- All results

static void add_estimate(const Review *r, Estimates *all, const char *key, const char *name,
                         int mode) {
  const AccuracySpec *spec = &r->form->accuracy;
  Estimate *e = APPEND(r->pool, all->items, all->count);
  *e = (Estimate){key, name, mode,
                  .is_goal = string_find(name ? name : key, spec->goals, spec->goal_count) >= 0};
  judge(r, e);
}

Estimates estimate_errors(Pool *pool, const Model *model, Stages stages, const json_t *disturbed) {
  const Form *form = model->form;
  const unsigned unknowns = resolved_unknowns(&last_stage(stages)->resolution, form->unknown_count);
  Review r = {pool,
              model,
              form,
              stages,
              disturbed,
              .guides = guides_of(pool, stages, unknowns),
              .slow_fall = slow_fall(stages)};
  for (int j = 0; j < stages.count; j++)
    r.resolved_stages = resolved_unknowns(&stages.items[j].resolution, form->unknown_count)
                            ? r.resolved_stages + 1
                            : 0;
  Estimates all = {0};
  const int first = form->eigen_mass ? 0 : -1, end = form->eigen_mass ? form->eigen_count : 0;
  for (int mode = first; mode < end; mode++) {
    if (form->eigen_mass) add_estimate(&r, &all, "eigenvalues", NULL, mode);
    const char *name;
    json_t *value;
    for (int k = 0; k < LENGTH(named_value_keys); k++)
      json_object_foreach(json_object_get(last_stage(stages)->values, named_value_keys[k]), name,
                          value)
        add_estimate(&r, &all, named_value_keys[k], name, mode);
  }
  return all;
}

static double excess(const Estimate *e) {
  return e->verdict == VERDICT_ZERO || e->error == 0 ? 0
         : e->allowed > 0                            ? e->error / e->allowed
                                                     : INFINITY;
}

const Estimate *worst_goal(Estimates estimates) {
  const Estimate *worst = NULL;
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (e->is_goal && (!worst || excess(e) > excess(worst))) worst = e;
  return worst;
}

const char *estimate_label(Pool *pool, const Estimate *estimate) {
  if (!estimate->name) return string_format(pool, "eigenvalue %d", estimate->mode + 1);
  if (estimate->mode < 0) return string_format(pool, "\"%s\"", estimate->name);
  return string_format(pool, "\"%s\" of mode %d", estimate->name, estimate->mode + 1);
}
