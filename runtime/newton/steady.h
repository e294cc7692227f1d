// The study of a residual that has no time.
#pragma once

#include "runtime/problem/solution.h"

// Starts from the solution's own start, or from `guess` if that is in the same spaces, or else from
// `initial`. previous() reads `earlier`. Either may be NULL.
void study_newton(Context *context, Job *job, Solution *solution, const Solution *guess,
                  const Solution *earlier);
