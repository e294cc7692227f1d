// The parts of a form's data that depend on the time alone, such as `t < 100` and `exp(-t^2)`.
// They cost almost nothing to evaluate, so they can show what lies between the stages of a step.
//
// A *switch* is such a comparison, kink or `floor`. A *signal* is such a quotient, root or
// function.
#pragma once

#include "runtime/time/schemes.h"
#include "runtime/time/span.h"

typedef struct Signals Signals;

Signals *signals_create(Pool *pool, const Model *model, const TimeSpan *span);

// The first time between the two at which a switch changes, or NaN.
double next_switch(const Signals *signals, double from, double to);

// Whether the scheme's stages integrate some signal over this step with an error above the share
// `negligible` of the signal's area over the run, as they do when a pulse lies between them.
bool misses_signal(const Signals *signals, const Scheme *scheme, double from, double to,
                   double negligible);

// A time at which the data may be strong, as where a signal is farthest from its first value. The
// width is about how long they stay so.
typedef struct {
  double time, width;
} Peak;

const Peak *signal_peaks(const Signals *signals, int *count);
