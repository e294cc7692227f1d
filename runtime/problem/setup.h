// A job's spaces and preconditioner, taken from the caches when nothing that they depend on has
// changed.
#pragma once

#include "runtime/nullspaces/nullspace.h"
#include "runtime/problem/job.h"

// The Dirichlet values that were last imposed, and a digest of their data.
typedef struct {
  Digest key;
  State state;
} BoundaryValues;

typedef struct {
  Pool *pool; // shared
  Digest key;
  Layout layout, fields; // the second is without the globals, as the set-ups are
  BoundaryValues *boundary;
} Spaces;

// A null space as it was found, which set-ups of one kind may share.
typedef struct {
  Pool *pool;           // shared
  Nullspace *nullspace; // may be NULL
} FoundNullspace;

typedef struct {
  const Preconditioner *preconditioner;
  Nullspace *nullspace; // may be NULL
  FoundNullspace found;
} SolverSetup;

// Both live at least as long as `holder`. The set-up is the multigrid's.
const Spaces *job_spaces(Context *context, Pool *holder, const Job *job);
const SolverSetup *job_setup(Context *context, Pool *holder, const Job *job, const Spaces *spaces);

// job_setup() for either strategy, with no search for the null space if `known` has one.
const SolverSetup *job_setup_by(Context *context, Pool *holder, const Job *job,
                                const Spaces *spaces, Strategy strategy, FoundNullspace known);

// Collective. About what a set-up holds, over all ranks.
double job_setup_bytes(Context *context, const Job *job, Strategy strategy);

// Both are collective. The key is of all that a set-up depends on, and the kind leaves out the
// values of its constants and known functions.
Digest job_setup_key(const Job *job, const Spaces *spaces);
Digest job_setup_kind(const Job *job, const Spaces *spaces);

// Collective. A state that holds the job's Dirichlet values, and as yet shows no vector.
State job_boundary_state(Pool *pool, const Job *job, const Spaces *spaces);

Mat job_operator(Pool *pool, const Job *job, const Spaces *spaces);
