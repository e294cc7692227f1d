// The report of a study with many solves: a row for each time step, or each point of a sweep.
//
// A row is reported as it is added, with a line of the form's table and a frame of its series, so a
// run that is cut short leaves those of its finished rows. No solution is kept. A file that cannot
// be written, or an interrupt, loses no row: the team keeps the failure, and the caller then stops.
#pragma once

#include "runtime/output/run_start.h"
#include "runtime/problem/solution.h"

typedef struct RowList RowList;

RowList *rows_create(Pool *pool, Context *context);

// Labels the rows that follow with a sweep's values, such as {"coefficients.f": 50}.
void rows_set_point(RowList *rows, const json_t *set);

// Before a run in time. Outside a sweep, it may continue the table and the series of an earlier
// one.
void rows_begin_steps(RowList *rows, RunStart start);

// The state before the first step has a frame, but no row. A series that is continued has it
// already.
void rows_show_start(RowList *rows, const Solution *solution, double t);

void rows_add_step(RowList *rows, const Solution *solution, double t);
void rows_add(RowList *rows, const Solution *solution);

// For a point or a step that has no solution. `t` is NaN where there is no time.
void rows_add_failure(RowList *rows, const char *message, double t);

// The study has ended before its last row, and so has not converged.
void rows_cut_short(RowList *rows);

// The last row in words. It lasts until the next is added.
const char *rows_last_line(const RowList *rows);

// Shows the last row at its top level, and has converged if all rows have. `last` is the latest
// solution, from which a lone VTU file is written.
json_t *rows_report(Pool *pool, RowList *rows, const Solution *last);
