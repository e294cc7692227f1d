// Why Newton's method stopped short, and what the user can do about it.
#pragma once

#include "compiler/form/form.h"

typedef enum {
  NEWTON_NO_TROUBLE,
  NEWTON_OUT_OF_STEPS,
  NEWTON_NO_PROGRESS,
  NEWTON_NO_DESCENT,
  NEWTON_NOT_FINITE,
  NEWTON_BAD_JACOBIAN,
  NEWTON_LINEAR_SOLVE,
} NewtonTrouble;

// How one run of Newton's method went.
typedef struct {
  NewtonTrouble trouble;
  const char *detail; // the message of a refusal, or the reason why a linear solve failed
  double *residuals;  // each is measured by the relative correction that it calls for
  int count;
  double error; // the last correction, as it is held against the tolerance
  int steps;
  bool has_shortened; // a step
  bool is_falling;    // the corrections, when it ran out of steps
} NewtonRun;

// `reached` is the greatest share of the load that was solved by degrees, or NaN if none was tried.
const char *explain_newton(Pool *pool, const Form *form, const NewtonRun *run, double reached);
