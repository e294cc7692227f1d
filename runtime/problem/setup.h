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

// A set-up in `pool`, which no cache gets.
const SolverSetup *setup_create(Context *context, Pool *pool, const Job *job, const Spaces *spaces);

// Both are collective. The key is of all that a set-up depends on, and the kind leaves out the
// values of its constants and known functions.
Digest job_setup_key(const Job *job, const Spaces *spaces);
Digest job_setup_kind(const Job *job, const Spaces *spaces);

Mat job_operator(Pool *pool, const Job *job, const Spaces *spaces);
