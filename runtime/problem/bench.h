// Times the parts of a solver against the machine's limits.
#pragma once

#include "runtime/parallel/events.h"
#include "runtime/problem/solution.h"

typedef struct {
  EventTotals of[EVENT_COUNT];
} EventSnapshot;

EventSnapshot snapshot_events(void);

// Adds to a solve's report. The snapshot is from before its set-up.
void report_timings(Pool *pool, Context *context, const Solution *solution,
                    const EventSnapshot *before_setup, json_t *report);
