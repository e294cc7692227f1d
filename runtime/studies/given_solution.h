// The solutions of the forms that another is given, and the passing of their fields and results.
#pragma once

#include "runtime/problem/solution.h"

// Solves a checked job, in a pool that it shares with `holder`.
typedef Solution *(*JobSolver)(void *data, Pool *holder, Job *job);

typedef struct {
  Context *context;
  Recent *solved; // so that a form is solved once, however many entries, forms or points read it
  JobSolver solve;
  void *data;
} GivenSolver;

// Collective. Sets what an entry of the job's "given" takes from another form. Returns NULL, or
// else in `holder` why that form did not converge.
const char *pass_given_solution(const GivenSolver *solver, Pool *holder, Job *job, int entry);
