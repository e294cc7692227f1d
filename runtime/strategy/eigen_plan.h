// Checks an eigenproblem's two forms, and chooses its method and its shifts.
#pragma once

#include "runtime/strategy/stage.h"

#include <math.h>

// Users aim at eigenvalues that they know. A pole exactly on one would magnify that mode until the
// others drown in its rounding, so a pole keeps this relative distance from its aim.
#define POLE_DISTANCE 1e-6

static inline double pole_beside(double target) { return target - POLE_DISTANCE * fabs(target); }

typedef struct {
  double shift;      // makes the form positive, if its terms of order zero are all in cells
  double scale;      // about the least eigenvalue of its derivative term
  double pole;       // at the target, or else below the spectrum; LOBPCG has none
  bool is_hermitian; // both forms, with a positive mass; every real eigenproblem is
} EigenPlan;

// Collective. Fills in `plan->eigen`, and sets its weights among the constants.
void plan_eigenproblem(Pool *pool, const PlanInput *input, SolverPlan *plan);

const char *eigen_method_name(const Form *form, Strategy strategy);

// Fills in `plan->method`, once the strategy is known.
void plan_eigen_method(const Form *form, SolverPlan *plan);
