// Forms whose solutions are given to other forms.
#pragma once

#include "runtime/studies/study.h"

// The form that a given field comes from. It is refined as `job` is, and takes that job's mesh if
// it names none or if the caller made it.
FormSource chain_source(Context *context, Pool *pool, const Job *job, int given);

// Checks all the forms that lead up to the job.
void chain_check(Context *context, Pool *pool, const Job *job);

// Prepares the job, with all its given fields in place. Returns NULL, or else in `holder` why one
// of their forms did not converge.
const char *chain_prepare(Study *study, Pool *holder, Job *job);
