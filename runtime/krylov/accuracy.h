// What "converged" promises: see that section of docs/solvers.md.
//
// The residual's natural norm weighs each part of a problem by its energy, so a penalty term or a
// dominant field can hide another's error. Each field's next correction is therefore held against
// its own size, both as Euclidean norms of coefficients, which no material weighs.
#pragma once

#include "compiler/form/form.h"

typedef struct {
  int field_count;
  bool is_uneven;                     // one field, of which some part weighs far more than the rest
  double residual;                    // relative, in the natural norm
  double errors[MAX_FIELDS];          // a field's next correction over its size
  double weights[MAX_FIELDS];         // about its share of the natural norm of the load
  double backward_errors[MAX_FIELDS]; // of its equation, or 0 if the preconditioner is trusted
} Accuracy;

double allowed_backward_error(double rtol);

// How many times too large the worst of the errors is: at most 1 if all is well.
double accuracy_shortfall(const Accuracy *accuracy, double rtol);

// The further reduction of the residual that should end the shortfall.
double accuracy_needed_reduction(const Accuracy *accuracy, double rtol);

// Whether a round has halved the residual or the shortfall.
bool accuracy_has_improved(const Accuracy *before, const Accuracy *after, double rtol);

// For a solution that rounding keeps from improving: the first field that is still too far from
// right, or else -1.
int accuracy_find_spoilt_field(const Accuracy *accuracy, double rtol);
