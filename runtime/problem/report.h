// The JSON reports of `check` and `solve`.
#pragma once

#include "runtime/problem/solution.h"

json_t *report_check(Pool *pool, Context *context, const Job *job);

// Computes the functionals, errors and probes, and writes the output file unless the solve fell
// short.
json_t *report_solution(Pool *pool, Context *context, const Solution *solution);

// Adds the warnings of the current call.
void report_warnings(const Context *context, json_t *report);

// JSON has no NaN; it becomes null.
json_t *json_number_or_null(double number);

// Any bytes that are not UTF-8 become question marks.
json_t *json_text(const char *text);
