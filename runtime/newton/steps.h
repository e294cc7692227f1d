// One run of Newton's steps on fixed equations: it solves J step = -F, judges the step, and takes
// as much of it as its rule allows, until the steps settle or cease to fall.
#pragma once

#include "runtime/newton/advice.h"
#include "runtime/newton/line_search.h"
#include "runtime/newton/options.h"

typedef enum {
  STEPS_WHOLE,    // shortened only where the residual is not finite
  STEPS_SEARCHED, // cut back to the least energy where there is one, and else whole
  STEPS_DAMPED,   // every step must help, however slowly
} StepRule;

// What all the runs of one form work with.
typedef struct {
  Pool *pool;
  Context *context;
  Solution *solution; // gets the costs of the steps
  NewtonOptions options;
  Iterate *iterate;
  Jacobian *jacobian;
  Yardstick *yardstick;
  Vec boundary;             // full: the Dirichlet values to reach
  Vec step;                 // full
  const char *kept_warning; // the solution's, from before this solve
  bool has_judged_misfit;   // a linear solve has, since this was last cleared
} NewtonSteps;

// Moves the iterate. The run's lists and texts are in `pool`.
NewtonRun newton_steps_run(Pool *pool, NewtonSteps *steps, StepRule rule, double rtol);
