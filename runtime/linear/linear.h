// runtime/linear makes one linear solve of a job: its load, its set-up and its turn to a factor. In
// each call previous() reads `earlier`, which may be NULL.
#pragma once

#include "runtime/linear/load.h"

// `load` is the caller's own, or NULL.
void study_linear(Context *context, Solution *solution, const Solution *earlier, Vec load);

// Takes a vector that was found elsewhere, and measures its residual.
void study_given_vector(Context *context, Solution *solution, const Solution *earlier, Vec vector);

// The form's tolerance and limit.
KrylovRequest request_of(const Form *form, Progress progress);

LinearSystem system_of(Pool *pool, const Solution *solution, const SolverSetup *setup);

// After a solve whose residual is not a number: fails if the operator is to blame.
void require_finite_operator(Pool *pool, const Solution *solution, Mat matrix);

// Notes a solve's outcome and choices in the solution, keeping the first warning.
void record_result(Solution *solution, LinearResult result);
