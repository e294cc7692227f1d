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

// Whether the mass is too small, in some row, to show beside a factor's NULL_SPACE_SHIFT.
bool shift_hides_mass(Pool *pool, CoarseProblem problem);

typedef struct {
  double shift; // of the matrix's diagonal; see shifts.h
  CoarseMethod method;
  const char *prefix, *subject; // of its options, and of its line in the view
} PlainRequest;

// The approximate inverse of a matrix on the space. Cholesky takes one on a part of the space too.
Mat plain_solver(Pool *pool, const Space *space, Mat matrix, PlainRequest request,
                 SolverView *view);

// Returns the approximate inverse. It may change the problem's matrix.
Mat coarse_solver_create(Pool *pool, CoarseProblem problem, CoarseMethod method, SolverView *view);
