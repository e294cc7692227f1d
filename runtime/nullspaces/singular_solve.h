// One linear solve, orthogonal to the null space if there is one. See docs/singular.md.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// The right side is the source less the lifting.
typedef struct {
  Vec source;
  Vec lifting;           // the operator's action on the Dirichlet values; NULL for none
  const State *boundary; // those values; NULL for none
} Load;

typedef struct {
  Outcome outcome;
  const char *method, *warning; // the warning may be NULL
  const Choices *choices;       // that the solve has made; may be NULL
} LinearResult;

// `nullspace` may be NULL. Changes the source, and fails if it does not fit. What it returns is
// allocated in `results`.
LinearResult solve_linear_system(Pool *results, LinearSystem system, Nullspace *nullspace,
                                 Load load, Vec x, KrylovRequest request);
