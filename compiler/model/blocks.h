// Derives the preconditioner's form on each field.
#pragma once

#include "compiler/model/model.h"

// (u, v) + (du, dv), with u in the given role.
Expr riesz_inner_product(const Model *model, Op role, int field);

// The preconditioner's symmetric positive form on one field.
typedef struct Block {
  Integrand whole;
  Integrand zeroth_order; // the part with no derivative
  Expr alpha, beta;       // the sizes of the coefficients of the two orders, before any floor
  Expr mass;              // the eigenproblem's mass, or else the L2 inner product
} Block;

// `given` is the user's preconditioner, or else the bilinear form. `eigen_mass` may be NULL.
void derive_blocks(Model *model, Integrand given, Expr eigen_mass);
