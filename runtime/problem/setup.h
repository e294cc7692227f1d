// A job's spaces and preconditioner, taken from the caches when nothing that they depend on has
// changed.
#pragma once

#include "runtime/problem/job.h"
#include "runtime/solvers/nullspace.h"

typedef struct {
  Pool *pool; // shared
  Digest key;
  Layout layout;
} Spaces;

typedef struct {
  const Preconditioner *preconditioner;
  Nullspace *nullspace; // may be NULL
} SolverSetup;

// Both live at least as long as `holder`.
const Spaces *job_spaces(Context *context, Pool *holder, const Job *job);
const SolverSetup *job_setup(Context *context, Pool *holder, const Job *job, const Spaces *spaces);

Mat job_operator(Pool *pool, const Job *job, const Spaces *spaces);
