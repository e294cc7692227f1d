// A residual form's Jacobian as the state moves, and the linear solve of a Newton step.
//
// A step solves J x' = J x - F(x) from the guess x. Its load is then of the solution's own size, so
// a source's misfit and the gauge are handled as in any linear solve, and an x that passes as it is
// has converged by the same standard, in every field.
#pragma once

#include "runtime/newton/residual.h"
#include "runtime/reuse/sequence.h"

typedef struct {
  Context *context;
  const Spaces *spaces;
  Residual *residual;
  Sequence *sequence;
  Vec x, surveyed; // whole: the state, and the one at the last set-up
  Unpacked next;   // the last solve's x'
  int updates;
  double time, shift;
} Jacobian;

Jacobian *jacobian_create(Pool *pool, Context *context, Residual *residual, const Spaces *spaces,
                          double solve_count);

// Both are at the residual's bound state, which is x. The second surveys the coefficients if they
// may have changed much, and fails if it refuses them.
bool jacobian_is_finite(Pool *pool, const Jacobian *jacobian);
void jacobian_update(Jacobian *jacobian, Vec x, double time, double shift);

// `value` is F(x), and `forcing` is as in a WarmStart.
LinearResult jacobian_solve(Pool *results, Jacobian *jacobian, Vec value, double forcing);
