// Forms whose solutions are given to other forms.
#pragma once

#include "runtime/problem/job.h"

// The form that a given field comes from. It is refined as `job` is, and takes that job's mesh if
// it names none or if the caller made it.
FormSource chain_source(Context *context, Pool *pool, const Job *job, int given);

// That form, checked.
Job *chain_job(Context *context, Pool *holder, const Job *job, int given);

// Checks all the forms that lead up to the job.
void chain_check(Context *context, Pool *pool, const Job *job);
