// What "converged" promises: see that section of docs/solvers.md.
//
// A norm of the residual weighs each part of a problem by its energy, so a penalty term, a dominant
// field or a good conductor can hide another's error. Each unknown's error in each material is
// therefore held against the unknown's own size there.
#pragma once

#include "runtime/krylov/materials.h"

// What is no more than this many times its own error may be nothing but error.
#define ALL_ERROR 30

typedef struct {
  double rtol;
  int unknown_count; // 0 if the residual alone counts
  bool is_uneven;    // one field, of which some part weighs far more than the rest
  bool trusts_cycle; // as the plan has it
  double residual;   // relative

  // By unknown. Errors are relative, and those of the worst material.
  double errors[MAX_UNKNOWNS];
  double lasting_errors[MAX_UNKNOWNS];  // leaving out the materials in which it is zero to rounding
  double weights[MAX_UNKNOWNS];         // about its share of the solution, in the residual's norm
  double backward_errors[MAX_UNKNOWNS]; // of its equation, or 0 if they are not measured
} Accuracy;

// The relative error that an unknown may have.
double allowed_error(double rtol);
double allowed_backward_error(double rtol);

// Sets the errors, from the sizes of a vector that is 1 / `factor` times the solution's error.
// `state` is what the solution is an increment of, or NULL.
void accuracy_set_errors(Accuracy *accuracy, const Sizes *error, double factor,
                         const Sizes *solution, const Sizes *state);

// How many times too large the worst of the errors is: at most 1 if all is well.
double accuracy_shortfall(const Accuracy *accuracy);

// The further reduction of the residual that should end the shortfall.
double accuracy_needed_reduction(const Accuracy *accuracy);

// Whether a round has halved the residual or the shortfall.
bool accuracy_has_improved(const Accuracy *before, const Accuracy *after);

// For a solution that rounding keeps from improving: the first unknown that is still too far from
// right, or else -1.
int accuracy_find_spoilt_unknown(const Accuracy *accuracy);
