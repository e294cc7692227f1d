// This folder holds the cycle of Brubeck and Farrell: patches at degree p, and below them the
// problem at degree 1; see docs/method.md, The cycle. With condensation it runs on the auxiliary
// Schur complement, between two solves for the cell interiors.
#pragma once

#include "runtime/preconditioners/coarse/assemble.h"
#include "runtime/preconditioners/coarse/coarse.h"
#include "runtime/preconditioners/coarse/needle_matrix.h"

typedef struct {
  const Space *space;
  Diagonals diagonals; // needed during set-up only
  Mat matrix;          // for the residuals of an uncondensed cycle
  CoarseProblem coarse;
  BlockKernel kernel;          // for the correction on needles
  SolverSpec spec;             // with the plan's coarse method
  bool is_in_chebyshev_steps;  // a fixed number, which cannot make up for a weaker cycle
  const double *damping_scale; // read at every application
} MultigridProblem;

// Returns the approximate inverse, which is symmetric and positive. In L2 it is point Jacobi.
Mat multigrid_create(Pool *pool, const MultigridProblem *given, SolverView *view);

// Whether a cycle is a sum in which the potentials' stars, and each coarse space, come once.
bool is_sum_of_parts(Mat cycle);
