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

  double first_residual;    // of the guess
  bool guess_is_acceptable; // if rounding should allow no better
  bool is_loose;            // it stopped short of the tolerance, as the request allowed
  double condition;         // how many times the preconditioner may understate an error
} Outcome;
