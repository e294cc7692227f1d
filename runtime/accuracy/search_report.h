// What a search says of its stages and its estimates, in the report and in words.
#pragma once

#include "runtime/accuracy/estimates.h"

// One line on the last stage, with the goal that is furthest from being met.
const char *stage_in_words(Pool *pool, Stages stages, Estimates estimates);

// Names the goals that are not met, with their errors, or returns NULL if there are none. `ending`
// is what cut the search short, or NULL.
const char *describe_missed_goals(Pool *pool, const Form *form, Estimates estimates,
                                  const char *ending);

// `job` is the last stage's.
void warn_of_what_estimates_omit(Context *context, const Job *job, Estimates estimates);

// The report's "estimates".
json_t *estimates_as_json(const Form *form, Estimates estimates);

// The report's "accuracy". `changes` are those of the form that repeat the last stage.
json_t *search_as_json(const Form *form, Stages stages, json_t *changes, bool is_met);

// Records the degree and the layers in the plan.
void add_search_choices(Choices *choices, Stages stages, Estimates estimates);
