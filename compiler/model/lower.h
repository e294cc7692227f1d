// From syntax to tensors and integrands: names, derivatives of fields, and measures.
#pragma once

#include "compiler/model/model.h"

// Which fields an expression may name, and as what.
typedef enum {
  SCOPE_DATA,     // none
  SCOPE_BILINEAR, // unknowns and test functions
  SCOPE_LINEAR,   // test functions, and unknowns inside previous()
  SCOPE_RESULT,   // unknowns, which stand for the solution
} Scope;

void lower_coefficients(Model *model);
Tensor lower_value(Model *model, Scope scope, const Syntax *syntax);
Integrand lower_integrals(Model *model, Scope scope, const Syntax *syntax);

// The field's own derivative (grad, curl or div) of a tensor that holds no field.
Tensor lower_field_derivative(Model *model, int field, const Tensor *value, const Syntax *at);
