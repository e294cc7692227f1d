// How much of a Newton step to take. Both tests are free of the fields' units, which the Euclidean
// norm of the residual is not.
#pragma once

#include "runtime/problem/setup.h"

#include <petscsnes.h>

// The line is x - length * step, in whole vectors.
typedef struct {
  SNES snes; // evaluates the residual
  const Layout *layout;
  const SolverPlan *plan;
  const SolverSetup *setup;
  Vec x, step, residual; // the last is at x
} Line;

// Each returns a length of at most 1, or 0 if none helps. The first asks only that the residual
// be finite.
double longest_finite_step(Pool *pool, Line line);
double search_line(Pool *pool, Line line);

// Whether the whole step halves the residual of some field.
bool step_helps_a_field(Pool *pool, Line line);
