// The null modes in which every scalar field is an affine function: constant temperatures,
// potentials and pressures, and the rigid motions of a body. They are found with no solve, so they
// are exact however slender the body is, and whichever the preconditioner.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// Whether the matrix takes h to rounding in every equation.
bool is_null_vector(const Nullspace *nullspace, Mat matrix, Vec h);

// Sets of real fields in H1 or L2.
typedef struct {
  unsigned tried;
  unsigned massive; // a mass is sure to hold these, however small it is
  bool may_turn;    // if false, only constants are tried
} AffineFields;

// Collective. Adds the null modes, and as soft modes the functions that a tiny mass or a soft
// spring alone holds.
void add_affine_modes(Pool *pool, Nullspace *nullspace, LinearSystem system, AffineFields fields);
