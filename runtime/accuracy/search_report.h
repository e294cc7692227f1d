// What a search says of its stages and its estimates, in the report and in words.
#pragma once

#include "runtime/accuracy/estimates.h"

// One line on the last stage, with the goal that is furthest from being met.
const char *stage_in_words(Pool *pool, Stages stages, Estimates estimates);

// Why a goal is not met, with its error.
const char *describe_missed_goal(Pool *pool, const Estimate *estimate);

// The report's "estimates".
json_t *estimates_as_json(const Form *form, Estimates estimates);

// The report's "accuracy". `changes` are those of the form that repeat the last stage.
json_t *search_as_json(const Form *form, Stages stages, json_t *changes, bool is_met);

// Records the degree and the layers in the plan.
void add_search_choices(Choices *choices, Stages stages, Estimates estimates);
