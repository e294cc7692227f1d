// The key "accuracy": solves at ever higher degrees, on ever more graded meshes, until the results
// meet the goal. See docs/accuracy.md.
#pragma once

#include "runtime/studies/single.h"

// study_job() for a form that may have "accuracy". `source` holds the form of `job`. Returns the
// last stage that converged, and a goal that is missed is the study's shortfall.
Solution *study_to_accuracy(Study *study, Pool *holder, Job *job, FormSource source);
