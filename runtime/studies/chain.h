// Forms whose solutions are given to other forms.
#pragma once

#include "runtime/problem/job.h"

// The form that a given entry comes from, with its "set" applied. It takes the job's mesh if it
// names none, if it is on a surface, or if the caller made that mesh. It is refined as the job is,
// unless it has a mesh of its own and gives only results.
FormSource chain_source(Context *context, Pool *pool, const Job *job, int given);

// Sources of one job, or of the points of its sweep, have the same solution if their keys agree.
Digest chain_key(const Job *job, FormSource source);

// The source of an entry, checked.
Job *chain_job(Context *context, Pool *holder, const Given *given, FormSource source);

// Checks all the forms that lead up to the job.
void chain_check(Context *context, Pool *pool, const Job *job);
