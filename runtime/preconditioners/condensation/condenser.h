// This folder eliminates the cells' interiors from the auxiliary operator; see docs/method.md,
// equation (6). Neither the operator nor its Schur complement S is ever assembled: both apply cell
// by cell in O(p^dim).
//
// Vectors on the interface are level arrays; see halo.h.
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"

typedef struct Condenser Condenser;

typedef struct {
  bool applies_schur;
  bool may_round; // its factors to single precision, if that changes no energy noticeably
} CondenserUse;

Condenser *condenser_create(Pool *pool, const Space *space, Diagonals diagonals, CondenserUse use);

// r -= S x
void condenser_subtract(void *condenser, double *x, double *r);

// reduced = r_G - A_GI A_II^-1 r_I
void condenser_eliminate(Condenser *condenser, const double *r, double *reduced);

// x_G = interface, and x_I = A_II^-1 (weight r_I - A_IG x_G)
void condenser_extend(Condenser *condenser, double weight, const double *r, double *interface,
                      double *x);

bool condenser_is_single(const Condenser *condenser);
long condenser_factor_nonzeros(const Condenser *condenser);
