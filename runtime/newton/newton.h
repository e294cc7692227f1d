// runtime/newton solves F(x) = source by Newton's method, for a steady problem or a stage of a time
// step. It works in increments, and so does a linear F, whose small changes then survive on a large
// offset. See docs/nonlinear.md.
#pragma once

#include "runtime/newton/residual.h"

typedef struct Newton Newton;

// It is to make about `solve_count` solves, and adds their costs and outcomes to the solution.
Newton *newton_create(Pool *pool, Context *context, Job *job, Solution *solution,
                      double solve_count);

Residual *newton_residual(const Newton *newton);

typedef struct {
  Moment moment; // its state and rate are the guess, and are replaced by the solution's
  Vec source;    // on the free DOFs; may be NULL
  bool is_inner; // a stage on the way to a step's end, whose misfit need not be judged
} NewtonProblem;

// Returns whether it converged.
bool newton_solve(Newton *newton, NewtonProblem problem);

// As jacobian_response() and jacobian_noise(), for the last solve. Its solution must be bound.
UnknownSizes newton_response(Newton *newton, Vec load);
UnknownSizes newton_noise(Newton *newton);
