// The JSON reports of `check` and `solve`, and their parts.
#pragma once

#include "runtime/problem/solution.h"
#include "runtime/reports/json.h"

json_t *report_check(Pool *pool, Context *context, const Job *job);

// Of one solve, with its results. It writes the form's table, and its fields unless the solve fell
// short.
json_t *report_solution(Pool *pool, Context *context, const Solution *solution);

// Adds how a solve ended.
void report_outcome(const Solution *solution, json_t *report);

// Adds the problem's size and its solver, and passes on the warnings about its input.
void report_problem(Context *context, const Solution *solution, json_t *report);

// Adds the time and the memory that the current call has taken.
void report_costs(const Context *context, const Solution *solution, json_t *report);

// Adds the warnings of the current call.
void report_warnings(const Context *context, json_t *report);
