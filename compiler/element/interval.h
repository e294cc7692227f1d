// The fast-diagonalisation (FDM) bases of Brubeck and Farrell on [-1, 1].
//
// The s basis spans the polynomials of degree p:
//   s[0], s[1]     equal 1 at -1 and at +1, and are L2-orthogonal to the rest;
//   s[2] ... s[p]  vanish at both ends, are L2-orthonormal and have orthogonal derivatives.
// The r basis spans degree p - 1 and is L2-orthonormal: r[0] is constant, r[j] ~ s[j + 1]'.
//
// Function i of either basis has the parity of i, apart from s[0] and s[1]. The parity basis puts
// (s[0] + s[1]) / 2 and (s[0] - s[1]) / 2 in their place; its coefficients are the sum and the
// difference of the two end values.
#pragma once

#include "compiler/element/polynomial.h"

typedef enum {
  BASIS_S,
  BASIS_PARITY,
  BASIS_PARITY_SLOPE,
  BASIS_BROKEN, // s with its first two functions orthonormalised symmetrically
  BASIS_R,
} Basis;

typedef struct {
  int degree;
  Matrix parity, r;   // column i holds function i's Legendre coefficients
  double end_norm[2]; // L2 norms of the first two parity functions
  // The derivative of parity coefficients u has the r coefficients
  //   diagonal[j] u[j + 1] + from_ends[j] u[1 - j % 2],  with diagonal[0] = 0.
  double *diagonal, *from_ends;
} Interval;

const Interval *interval_create(Pool *pool, int degree);

// Entry (i, n) is function n at point i.
Matrix interval_table(Pool *pool, const Interval *, Basis, const double *points, int count);

// Interpolation that commutes with the derivative, from values at -1, +1 and then the points of a
// Gauss rule, to s or r coefficients.
Matrix interval_interpolation(Pool *pool, const Interval *, Basis, Quadrature gauss);

// The derivative, from s to r coefficients.
Matrix interval_derivative(Pool *pool, const Interval *);
