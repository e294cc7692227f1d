#include "runtime/accuracy/search_report.h"

#include "runtime/reports/json.h"
#include "runtime/reports/words.h"

#include <math.h>

static const char *plural(int count) { return count == 1 ? "" : "s"; }

static void write_value(Text *out, const Estimate *e, const json_t *values) {
  enum { DIGITS = 12 };
  if (!e->name) {
    write_result_entry(out, json_object_get(values, e->key), (size_t)e->mode, DIGITS);
    return;
  }
  if (e->mode >= 0) values = json_array_get(json_object_get(values, "modes"), (size_t)e->mode);
  write_result(out, json_object_get(json_object_get(values, e->key), e->name), DIGITS);
}

const char *stage_in_words(Pool *pool, Stages stages, Estimates estimates) {
  const SearchStage *stage = last_stage(stages);
  const Settings *s = &stage->settings;
  const Estimate *worst = worst_goal(estimates);
  Text out = text_create(pool);
  text_printf(&out, "stage %d: degree %d, %d layer%s", stages.count, s->degree, s->layers,
              plural(s->layers));
  if (skin_layers(s)) text_printf(&out, ", %d in skins", skin_layers(s));
  text_printf(&out, ", %.0f DOFs, %.2f s; %s = ", stage->dofs, stage->seconds,
              estimate_label(pool, worst));
  write_value(&out, worst, stage->values);
  if (isfinite(worst->error)) text_printf(&out, " +- %.1e", worst->reported);
  return out.bytes;
}

static const char *describe_missed_goal(Pool *pool, const Estimate *e) {
  const char *label = estimate_label(pool, e);
  if (!isfinite(e->size)) return string_format(pool, "%s is undefined", label);
  if (e->verdict == VERDICT_UNSETTLED)
    return string_format(
        pool,
        "%s does not converge: at a size of %.3g it last changed by %.2g, which is no less than "
        "in earlier stages",
        label, e->size, e->change);
  if (!isfinite(e->error)) return string_format(pool, "the error of %s is not known yet", label);
  return string_format(
      pool, "%s %s an estimated error of %.1e, where %.1e is allowed%s", label,
      e->verdict == VERDICT_SLOW ? "does not converge at a useful rate, and has" : "has", e->error,
      e->allowed,
      e->size <= e->error ? " (it cannot be told from zero, for which accuracy.atol sets a bound)"
                          : "");
}

const char *describe_missed_goals(Pool *pool, const Form *form, Estimates estimates,
                                  const char *ending) {
  enum { MOST_NAMED = 5 };
  Text out = text_create(pool);
  int missed = 0;
  text_printf(&out, "accuracy.rtol %g is not met", form->accuracy.rtol);
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++) {
    if (is_satisfied(e)) continue;
    if (missed < MOST_NAMED)
      text_printf(&out, "%s %s", missed ? ";" : ":", describe_missed_goal(pool, e));
    missed++;
  }
  if (missed > MOST_NAMED) text_printf(&out, "; and %d more", missed - MOST_NAMED);
  if (ending) text_printf(&out, ". The search ended because %s", ending);
  return missed ? out.bytes : NULL;
}

void warn_of_what_estimates_omit(Context *context, const Job *job, Estimates estimates) {
  const char *place = job->form->accuracy.place;
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (e->is_goal && e->verdict == VERDICT_ZERO)
      context_warn(context,
                   "%s: %s cannot be told from zero, so its error is held against the size of its "
                   "terms, and not against its value",
                   place, estimate_label(context->call_pool, e));
  if (job->base->singularities && job->base->singularities->has_faceted_wall)
    context_warn(context,
                 "%s: straight facets seem to stand for a curved wall, and the estimates leave out "
                 "that error of the geometry; a mesh of order 2 or more has far less of it",
                 place);
}

static json_t *named_estimates(const Form *form, Estimates estimates, int mode) {
  json_t *object = json_object();
  for (int k = 0; k < LENGTH(named_value_keys); k++) json_add_object(object, named_value_keys[k]);
  if (!form->global_count) json_object_del(object, "globals");
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (e->name && e->mode == mode)
      json_object_set_new(json_object_get(object, e->key), e->name,
                          json_number_or_null(e->reported));
  return object;
}

json_t *estimates_as_json(const Form *form, Estimates estimates) {
  json_t *object = named_estimates(form, estimates, form->eigen_mass ? 0 : -1);
  if (!form->eigen_mass) return object;
  json_t *eigenvalues = json_array(), *modes = json_array();
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++) {
    if (e->name) continue;
    json_array_append_new(eigenvalues, json_number_or_null(e->reported));
    json_array_append_new(modes, named_estimates(form, estimates, e->mode));
  }
  json_object_set_new(object, "eigenvalues", eigenvalues);
  json_object_set_new(object, "modes", modes);
  return object;
}

static json_t *settings_as_json(const Settings *s) {
  return json_pack("{si si si}", "degree", s->degree, "layers", s->layers, "skin_layers",
                   skin_layers(s));
}

static json_t *stage_as_json(const Form *form, const SearchStage *stage) {
  const unsigned all = (1U << form->unknown_count) - 1;
  json_t *object = settings_as_json(&stage->settings);
  json_object_update_new(
      object, json_pack("{so so si sf so}", "cells", json_count(stage->cells), "dofs",
                        json_count(stage->dofs), "iterations", stage->iterations, "seconds",
                        stage->seconds, "error_indicator",
                        json_number_or_null(sqrt(tails_of(stage->resolution.at_edges, all) +
                                                 tails_of(stage->resolution.elsewhere, all)))));

  json_object_update(object, stage->values);
  json_object_del(object, "eigen_residuals");
  return object;
}

json_t *search_as_json(const Form *form, Stages stages, json_t *changes, bool is_met) {
  json_t *object = json_pack("{sb sf}", "met", is_met, "rtol", form->accuracy.rtol),
         *list = json_array();
  json_object_update_new(object, settings_as_json(&last_stage(stages)->settings));
  json_object_set(object, "set", changes);
  for (int j = 0; j < stages.count; j++)
    json_array_append_new(list, stage_as_json(form, &stages.items[j]));
  json_object_set_new(object, "stages", list);
  return object;
}

void add_search_choices(Choices *choices, Stages stages, Estimates estimates) {
  Pool *pool = choices->pool;
  const SearchStage *last = last_stage(stages);
  const Settings *s = &last->settings;
  const Estimate *worst = worst_goal(estimates);
  const unsigned all = (1U << MAX_UNKNOWNS) - 1;
  choices_add(
      choices, "degree", string_format(pool, "%d", s->degree),
      "after %d stage%s, a cautious estimate of the error of %s is %.1e, against a goal of %.1e",
      stages.count, plural(stages.count), estimate_label(pool, worst), worst->error, worst->target);
  if (s->layers)
    choices_add(choices, "layers", string_format(pool, "%d", s->layers),
                "the weighted error indicator is %.1e at singular edges, which layers keep near "
                "the %.1e of the other cells",
                sqrt(error_at_edges(last, all)), sqrt(tails_of(last->resolution.elsewhere, all)));
  if (s->steepness > 0)
    choices_add(choices, "skin_layers", string_format(pool, "%d", skin_layers(s)),
                "a field had a steepness of %.3g at a wall, where more than 2p + 1 shows a skin",
                s->steepness);
}
