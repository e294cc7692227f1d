// A residual's Jacobian J as the state moves, and the linear solves with it.
#pragma once

#include "runtime/newton/residual.h"
#include "runtime/reuse/sequence.h"

typedef struct Jacobian Jacobian;

// It is to serve about `solve_count` solves.
Jacobian *jacobian_create(Pool *pool, Context *context, Job *job, const Spaces *spaces,
                          double solve_count);

// Whether it has been taken at any state yet.
bool jacobian_is_new(const Jacobian *jacobian);

// At the moment that is bound.
bool jacobian_is_finite(const Jacobian *jacobian);

// Takes it at this moment, which must be bound now and for each call below. It surveys the
// coefficients if they may have changed much, and fails if it refuses them.
void jacobian_update(Jacobian *jacobian, Moment moment);

// Solves J step = load on the free DOFs of `step`, a full vector whose constrained DOFs are given.
// Of the goal, `state` is filled in here.
LinearResult jacobian_solve(Pool *results, Jacobian *jacobian, Vec load, Vec step,
                            IncrementGoal goal);

// Whether a linear solve has converged, or has at least gained a digit.
static inline bool is_usable(const Outcome *outcome) {
  return outcome->converged || outcome->residual < 0.1;
}

// The sizes of J^-1 load, to a few digits, or NaN if the solve fails. Its iterations are added to
// the count.
UnknownSizes jacobian_response(Jacobian *jacobian, Vec load, int *iterations);

// The response to a load like the residual's rounding errors. `source` is the part of the equations
// that no state multiplies.
UnknownSizes jacobian_noise(Jacobian *jacobian, Vec source, int *iterations);

bool jacobian_is_singular(Jacobian *jacobian);

// For a singular J: the move along its null space that brings the full vector x into the gauge.
void jacobian_gauge_move(Jacobian *jacobian, Vec x, Vec move);

// For a singular J, at a solution x where the load `rest` is left over: judges the whole load's
// misfit as a linear solve does, unless the rest is under the share `negligible` of each equation's
// terms. Fails if there is no solution, and may return a warning.
LinearResult jacobian_judge_misfit(Pool *results, Jacobian *jacobian, Vec x, Vec rest,
                                   double negligible);
