// Derives the preconditioner's form on each field.
#pragma once

#include "compiler/model/model.h"

// (u, v) + (du, dv), with u in the given role.
Expr riesz_inner_product(const Model *model, Op role, int field);

// Keeps the terms of `form` that pair the field's value with its value and its derivative with its
// derivative, made symmetric and positive. `eigen_mass` may be NULL.
Block derive_block(Model *model, int field, Integrand form, Expr eigen_mass);
