// The auxiliary operator with its cell interiors eliminated. Neither it nor its Schur complement S
// is ever assembled: both apply cell by cell in O(p^dim).
#pragma once

#include "runtime/preconditioners/condensation/cell_rows.h"

typedef struct Condenser Condenser;

Condenser *condenser_create(Pool *pool, const Space *space, Diagonals diagonals);

// y = S x, on interface vectors. An ArrayMap.
void condenser_schur(void *condenser, const double *x, double *y);

// reduced = r_G - A_GI A_II^-1 r_I
void condenser_eliminate(Condenser *condenser, const double *r, double *reduced);

// x_I = A_II^-1 (weight r_I - A_IG x_G)
void condenser_extend(Condenser *condenser, double weight, const double *r, double *x);

long condenser_factor_nonzeros(const Condenser *condenser);
