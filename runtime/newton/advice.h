// Why Newton's method stopped short, and what the user can do about it.
#pragma once

#include "compiler/form/form.h"

typedef enum {
  NEWTON_OUT_OF_STEPS,
  NEWTON_NO_DESCENT,
  NEWTON_NOT_FINITE,
  NEWTON_BAD_JACOBIAN, // with the message of its refusal
  NEWTON_LINEAR_SOLVE, // with the reason of its failure
} NewtonTrouble;

typedef struct {
  double *residuals; // relative, before each step
  int count;
} NewtonHistory;

const char *explain_newton(Pool *pool, const Form *form, NewtonHistory history,
                           NewtonTrouble trouble, const char *detail);
