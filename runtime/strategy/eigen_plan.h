// Surveys the forms of an eigenproblem, and chooses which modes it means, its method and its pole.
#pragma once

#include "runtime/operators/complex_numbers.h"
#include "runtime/strategy/stage.h"

#include <math.h>

// Users aim at eigenvalues that they know. A pole exactly on one would magnify that mode until the
// others drown in its rounding, so a pole keeps this relative distance from its aim.
#define POLE_DISTANCE 1e-6

static inline double pole_beside(double target) { return target - POLE_DISTANCE * fabs(target); }

typedef struct {
  // What the survey found. A form is positive if it is Hermitian and semidefinite at every point.
  bool is_hermitian; // K and M both, with no damping
  bool has_positive_stiffness, has_positive_mass;
  bool is_elliptic; // K - x M is positive for some x, which is then below every eigenvalue
  bool is_plain;    // as model.h defines it, and with a mass that is positive everywhere
  double scale;     // about the least eigenvalue of the terms with derivatives

  // The wanted modes are the lowest, or else those nearest to the aim.
  bool wants_lowest;
  double aim;
  double least_value; // of a damped mode, if the static fields leave none to be told apart below it

  bool suits_lobpcg;
  double shift; // makes the form positive, if its terms of order zero are all in cells
  double pole;  // at the target, or else below the spectrum; with damping, its root is the pole
} EigenPlan;

// The wanted modes are those for which this is least.
static inline double remoteness(const EigenPlan *plan, double complex value) {
  return plan->wants_lowest ? creal(value) : cabs(value - plan->aim);
}

// Whether the forms show that every eigenvalue is real, and that the inertia counts them.
static inline bool is_definite(const EigenPlan *plan) {
  return plan->is_hermitian && (plan->has_positive_mass || plan->has_positive_stiffness);
}

// Collective. Fills in `plan->eigen`, sets its weights among the constants, and surveys the
// bilinear form with those.
void plan_eigenproblem(Pool *pool, const PlanInput *input, SolverPlan *plan);

const char *eigen_method_name(const EigenPlan *plan, Strategy strategy);

// Fills in `plan->method`, once the strategy is known.
void plan_eigen_method(SolverPlan *plan);
