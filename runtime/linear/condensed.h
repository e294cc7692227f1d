// Eliminates the fields from the equations of the unknowns in R, with the blocks of
// compiler/model/globals.h and columns W that are about A^-1 B.
//
// Let the fields z leave the residual r = f - B g - A z. A change d of the globals takes W d from
// the fields, and a singular A lets them take H a along its null modes. Then d and a solve
//
//     | D - C W - V E    C H | | d |   | h - D g - C z - V r |
//     | L E               0  | | a | = | L r                 |,     E = B - A W.
//
// The rows L test a load against the null modes. The rows V are zero, or else about C A^-1, which
// makes the errors of W and z count in second order alone. No error in W or V changes the solution,
// where r and d are zero.
#pragma once

#include "runtime/direct/dense.h"
#include "runtime/krylov/balance.h"
#include "runtime/nullspaces/nullspace.h"
#include "runtime/operators/border.h"

typedef struct {
  LinearSystem system; // of the fields, with no preconditioner
  BorderBlocks blocks;
  Vec *responses, *rests; // W and E, by column; NULL where they are zero
  // The null modes that the globals fix, and as many rows L.
  Vec *modes, *tests;
  int mode_count;
  // C = symmetry (T B)^T, with T the plan's factors of the equations. Then V = symmetry (T W)^T.
  Dense symmetry; // has no rows if V is zero
  Dense inverse;  // of the small matrix
  // How many times the small system magnifies a relative error of C W, and of all its terms.
  double amplification, sensitivity;
  Vec work;
} Condensed;

// Collective. Looks for `symmetry`, if the balanced operator is symmetric.
void condensed_find_symmetry(Pool *pool, Condensed *condensed);

// Collective. Finds the rests, the modes and the inverse, from the responses. `nullspace` may be
// NULL.
void condensed_factor(Pool *pool, Condensed *condensed, const Nullspace *nullspace);

// Subtracts rows . z + V r from the first entries of `right_side`. `rows` is C, or stands for it.
void condensed_subtract(const Condensed *condensed, Vec *rows, Vec z, Vec r, double *right_side);

// products = L r
void condensed_test(const Condensed *condensed, Vec r, double *products);

// x += factor times the sum of amounts[i] vectors[i]. A NULL vector is zero.
void add_combination(Vec x, double factor, int count, const double *amounts, Vec *vectors);
