// The set-ups that a series of solves keeps, and what it has learnt of each. Those of one kind
// share their null space.
#pragma once

#include "runtime/linear/turning.h"
#include "runtime/reuse/signature.h"

// A way to use a set-up.
typedef struct {
  Preconditioner preconditioner;
  Mat load_inverse; // as in a WarmStart
  double spread;    // by how much its norm may differ from the set-up's own, as a ratio of squares
} PreconditionerVariant;

typedef struct {
  Pool *pool;
  const SolverSetup *setup;
  Signature signature;
  PreconditionerVariant solving, judging;
  double pace;                // iterations a digit, for its own operator; 0 until that is known
  double condition;           // the greatest that its solves have shown
  bool is_slow, is_ambiguous; // the second as in an Outcome
} CachedSetup;

typedef struct SetupCache SetupCache;

SetupCache *setup_cache_create(Pool *pool, Context *context);

// Lets go of all but the last null space.
void setup_cache_clear(SetupCache *cache);

// Lets go of that too.
void setup_cache_forget(SetupCache *cache);

// NULL if the cache is empty.
CachedSetup *setup_cache_nearest(SetupCache *cache, const Signature *signature);

// Sets up the job's operator, in the place of the nearest if there is no room. A long sweep comes
// back to where it has been, and only it has room for more than one.
CachedSetup *setup_cache_add(SetupCache *cache, Route *route, const Job *job, const Spaces *spaces,
                             Signature signature, bool is_long_sweep);
