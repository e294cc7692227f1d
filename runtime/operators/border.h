// The terms of a form that have unknowns in R. For a bilinear form they are the blocks B, C and D
// of compiler/model/globals.h, and for a linear form the entries h.
#pragma once

#include "runtime/operators/integral.h"

typedef struct BorderTerms BorderTerms;

// NULL if the layout has no globals, or the form is not one that has a border. Like an Action, it
// keeps the constants and the known functions as they are now.
BorderTerms *border_terms_create(Pool *pool, const Discretisation *discretisation, FormKind form,
                                 const Layout *layout);
void border_terms_refresh(BorderTerms *terms);

// Collective. Adds B g to the fields' entries of `result`, and sets the entries of its globals.
void border_terms_apply(BorderTerms *terms, const State *known, double *result);

// B, C and D on the free DOFs. A column or a row is NULL where the form has no such term.
typedef struct {
  int count;
  Vec *columns, *rows; // vectors of the fields alone
  double *corner;      // D, by columns
} BorderBlocks;

// Collective.
BorderBlocks border_assemble(Pool *pool, BorderTerms *terms);

// The value of an expression that is the same everywhere.
double lumped_value(const Constants *constants, Expr e);
