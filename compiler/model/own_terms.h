// The term of a form that pairs a slot with itself, made symmetric.
#pragma once

#include "compiler/model/couplings.h"

typedef struct {
  Expr integrand;
  Expr size; // the magnitude of the mean of the coefficient's diagonal
} Term;

Term signed_term(const Model *model, Expr integrand, int slot);

// Without the coefficient's sign or its phase, and semidefinite even if the coefficient is not. A
// complex size is the larger of its two parts.
Term positive_term(const Model *model, Expr integrand, int slot);

// The coupling of a field's value with that of another in its family, as a positive term on the
// field.
Term borrowed_term(const Model *model, Expr integrand, int field, int other);

static inline Expr if_less(Graph *g, Expr a, Expr b, Expr then, Expr otherwise) {
  return make(g, OP_SELECT, make(g, OP_LESS, a, b, NULL), then, otherwise);
}
