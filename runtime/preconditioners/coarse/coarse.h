// This folder solves the coarse problem: equation (1) of docs/method.md, at degree 1.
#pragma once

#include "runtime/preconditioners/solver_view.h"
#include "runtime/spaces/space.h"
#include "runtime/strategy/coarse_choice.h"

typedef struct {
  const Space *space;
  Mat matrix;
  Mat zeroth_order; // its part with no derivative, when the space has potentials; may be NULL
  bool is_singular;
} CoarseProblem;

// Returns the approximate inverse. It may change the problem's matrix.
Mat coarse_solver_create(Pool *pool, CoarseProblem problem, CoarseMethod method, SolverView *view);
