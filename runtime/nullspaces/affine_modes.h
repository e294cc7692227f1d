// The null modes in which every scalar field is an affine function: constant temperatures,
// potentials and pressures, and the rigid motions of a body. They are found with no solve, so they
// are exact however slender the body is, and whichever the preconditioner.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// Whether the matrix takes h to rounding in every equation.
bool is_null_vector(const Nullspace *nullspace, Mat matrix, Vec h);

// Collective. `fields` is a set of real fields in H1 or L2. With `may_turn` false, only their
// constants are tried.
void add_affine_modes(Pool *pool, Nullspace *nullspace, LinearSystem system, unsigned fields,
                      bool may_turn);
