// What the preconditioner needs of a form: its diagonals, and its matrix at degree 1.
#pragma once

#include "runtime/operators/discretisation.h"

// The diagonals of the weighted mass matrices of k-forms and of (k + 1)-forms, in the broken basis,
// on every cell that this rank sees.
typedef struct {
  const double *cells[2]; // [cell][position]; NULL for zero
  int size[2];
} Diagonals;

// Those of the form (beta d phi, d psi) on the potentials.
static inline Diagonals potential_diagonals(Diagonals diagonals) {
  return (Diagonals){{NULL, diagonals.cells[0]}, {0, diagonals.size[0]}};
}

// Fails if a coefficient is not finite.
Diagonals assemble_diagonals(Pool *pool, const Discretisation *discretisation, FormKind form_kind,
                             int field);

Mat assemble_coarse_matrix(Pool *pool, const Discretisation *discretisation, FormKind form_kind,
                           int field, const Space *space);
