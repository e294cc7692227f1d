// Steps in time: a residual with Dt on PETSc's TS, and any other form by solving it at each time.
#pragma once

#include "runtime/reports/rows.h"

// Leaves the solution at the end, or at the step that failed. Adds a row for each step and saves
// the state as it goes, unless `rows` is NULL. Returns the time that it got to.
double study_time_steps(Context *context, Job *job, Solution *solution, RowList *rows);
