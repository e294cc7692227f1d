// The study of a residual that has no time.
#pragma once

#include "runtime/problem/solution.h"

// Starts from `guess` if that is a solution in the same spaces, and otherwise from `initial`.
// previous() reads `earlier`. Either may be NULL.
void study_newton(Context *context, Job *job, Solution *solution, const Solution *guess,
                  const Solution *earlier);
