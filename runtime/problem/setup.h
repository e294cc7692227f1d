// A job's spaces and preconditioner, taken from the caches when nothing that they depend on has
// changed.
#pragma once

#include "runtime/problem/job.h"
#include "runtime/solvers/nullspace.h"

// The Dirichlet values that were last imposed, and a digest of their data.
typedef struct {
  Digest key;
  State state;
} BoundaryValues;

typedef struct {
  Pool *pool; // shared
  Digest key;
  Layout layout;
  BoundaryValues *boundary;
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

// Collective. A state that holds the job's Dirichlet values, and as yet shows no vector.
State job_boundary_state(Pool *pool, const Job *job, const Spaces *spaces);

Mat job_operator(Pool *pool, const Job *job, const Spaces *spaces);
