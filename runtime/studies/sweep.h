// The key "sweep": a solve for every combination of values. See docs/sweeps.md.
#pragma once

#include "runtime/studies/single.h"

// `job` is the form as it is written. Returns the last solution, and fails only if there is none.
// The state that it saves is that of the last point which converged.
Solution *study_sweep(Study *study, Pool *pool, const Job *job, FormSource source);
