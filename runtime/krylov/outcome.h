// How an iteration is going, and how it ended.
#pragma once

#include <stdbool.h>

typedef struct {
  void (*report)(void *context, const char *line); // may be NULL
  void *context;
} Progress;

void report_iteration(Progress progress, int iteration, double residual);

typedef struct {
  bool converged;
  int iterations;
  double residual;    // relative; NaN if the operator or the load is not finite
  const char *reason; // why it stopped short
  double rtol;        // the tolerance that was used
  int max_iterations;

  double first_residual; // of the guess
  double condition;      // how many times the preconditioner may understate an error; 0 if unknown
  double iterations_to_go; // if it gave up for a factor's sake, as its last rate predicts; else 0

  bool is_direct;
  const char *turn_reason; // why a factor took over from the multigrid; may be NULL
  bool is_ambiguous; // the operator has a null space that was not known, so the solution is one of
                     // many
  const struct SolverView *view; // of the set-up that was used, while that lasts; may be NULL
} Outcome;
