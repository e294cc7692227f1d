// The times of a run's rows.
#pragma once

#include "runtime/problem/job.h"

// A span that is this close to a whole number of steps, as a share of one, is that number.
#define STEP_ROUNDING 1e-6

typedef struct {
  double start, step, end; // the end is that of the last step
  int count;
  bool is_resumed; // it starts from a saved state, at that state's time
} TimeSpan;

// Collective. It starts at time.start, or else at the time of a saved state that `initial` reads,
// or else at 0. Warns where those differ, and fails if the key "time" does not suit the form.
TimeSpan time_span(Context *context, const Job *job);

// The set of the entries of "given" that an initial value reads.
unsigned given_read_by(Pool *pool, const Model *model, const Tensor *value);

static inline double time_after(const TimeSpan *span, int steps) {
  return steps == span->count ? span->end : span->start + steps * span->step;
}
