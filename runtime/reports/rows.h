// The report of a study with many solves: a row for each time step, or each point of a sweep.
//
// A row is reported as it is added, with a line of the form's table and a frame of its series, so a
// run that is cut short leaves those of its finished rows. No solution is kept.
#pragma once

#include "runtime/problem/solution.h"

typedef struct RowList RowList;

RowList *rows_create(Pool *pool, Context *context);

// Labels the rows that follow with a sweep's values, such as {"coefficients.f": 50}.
void rows_set_point(RowList *rows, const json_t *set);

// The state before the first step has a frame, but no row.
void rows_show_start(RowList *rows, const Solution *solution, double t);

void rows_add_step(RowList *rows, const Solution *solution, double t);
void rows_add(RowList *rows, const Solution *solution);

// For a point that has no solution.
void rows_add_failure(RowList *rows, const char *message);

// The last row in words. It lasts until the next is added.
const char *rows_last_line(const RowList *rows);

// Shows the last row at its top level, and has converged if all rows have. `last` is the latest
// solution, from which a lone VTU file is written.
json_t *rows_report(Pool *pool, RowList *rows, const Solution *last);
