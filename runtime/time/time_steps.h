// runtime/time steps a form through time. This file drives a run: it gives each step its row, and
// saves the last good state however the run ends. See docs/time.md.
#pragma once

#include "runtime/reports/rows.h"

typedef struct {
  double time;   // of the last step that was tried
  bool is_saved; // output.state was written
} TimeRun;

// Leaves the last good state in the solution, whose outcome is that of the last row. With `rows`,
// an interrupt or a fault of the machine ends the run early, and the team keeps that failure. A
// form that is solved for another has no rows, and saves no state.
TimeRun study_time_steps(Context *context, Job *job, Solution *solution, RowList *rows);
