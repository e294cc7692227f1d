// The key time.rtol: inner steps whose lengths follow an estimate of their error. See docs/time.md.
#pragma once

#include "runtime/time/dirk.h"
#include "runtime/time/span.h"

typedef struct Adaptive Adaptive;

// The state of `dirk` must be the initial one.
Adaptive *adaptive_create(Pool *pool, Dirk *dirk, Newton *newton, Solution *solution,
                          const TimeSpan *span);

// Steps to the time of the next row. If no step is short enough, the solution's outcome says so.
void adaptive_advance(Adaptive *adaptive, double to);

// Records in the solution how many steps were taken, and why.
void adaptive_explain(const Adaptive *adaptive);
