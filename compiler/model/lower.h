// From syntax to tensors and integrands: names, derivatives of fields, and measures.
#pragma once

#include "compiler/model/model.h"

// Which fields an expression may name, and as what.
typedef enum {
  SCOPE_DATA,     // given fields alone, which every scope has
  SCOPE_BILINEAR, // unknowns and test functions
  SCOPE_LINEAR,   // test functions, and unknowns inside previous()
  SCOPE_RESIDUAL, // test functions, and unknowns, which stand for the known state
  SCOPE_RESULT,   // unknowns, which stand for the solution
  SCOPE_COUNT
} Scope;

// Lists the parts of the given fields, and lowers the coefficients that name no unknown.
void lower_data(Model *model);

// Values and integrals may be complex. A test function is then real, and stands on the leaves of
// its real parts.
Tensor lower_value(Model *model, Scope scope, const Syntax *syntax);
Integrand lower_integrals(Model *model, Scope scope, const Syntax *syntax);

// The field's own derivative (grad, curl or div) of a tensor.
Tensor lower_field_derivative(Model *model, int field, const Tensor *value, const Syntax *at);

// One entry of the data for an unknown in R that is too long for a vector.
Tensor lower_long_entry(Model *model, const Syntax *syntax, const SpaceSpec *space, int entry);
