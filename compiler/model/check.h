// Builds a model from a form, checking shapes and linearity.
#pragma once

#include "compiler/model/model.h"

// The model borrows from `form`.
Model *check_form(Pool *pool, const Form *form, int dim, int abi);

// The first step of that: a model with the form's coefficients, and nothing else.
Model *check_coefficients(Pool *pool, const Form *form, int dim, int abi);

// An expression in the coefficients and the solution: its real part, and an imaginary part that has
// no rows if the expression is real.
Tensor check_result_parts(Model *model, const Syntax *syntax, Tensor *imaginary);

// An expression in the coefficients and the solution that must be real.
Tensor check_result(Model *model, const Syntax *syntax);

// The map of a box, which may use x, y, z and coefficients that do not vary by region.
Tensor check_box_map(Model *model);
