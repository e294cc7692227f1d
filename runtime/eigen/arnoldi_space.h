// The search space of Arnoldi's method: an orthonormal basis V with its images W = T V, where T is
// the matrix of resolvent.h. Its Ritz pairs are the eigenvalues theta of V^H W, with vectors V y.
#pragma once

#include "runtime/eigen/resolvent.h"

typedef struct {
  const Team *team;
  Dense basis, images; // with room for more than `size` columns
  int size;
} ArnoldiSpace;

// In a real space, two conjugate values are neighbours, the one above the real axis first. Their
// columns hold the real and the imaginary part of the first one's vector.
typedef struct {
  double complex *values;
  Dense coefficients;
} ArnoldiPairs;

// The calls are collective.
ArnoldiSpace arnoldi_space_create(Pool *pool, const Team *team, const Resolvent *resolvent,
                                  int capacity);

ArnoldiPairs arnoldi_pairs(Pool *pool, const ArnoldiSpace *space);

// Of a small matrix, which it overwrites. All ranks take the first one's result.
ArnoldiPairs small_eigenpairs(Pool *pool, const Team *team, Dense matrix);

// Replaces the first columns of V and W by V coefficients and W coefficients, and empties the
// space.
void arnoldi_space_combine(ArnoldiSpace *space, Dense coefficients);

// Takes in a later column of V, with its image. Returns false if the space holds it already.
bool arnoldi_space_admit(ArnoldiSpace *space, int column);

// Takes from a single column x its part in the space, and returns that part's coefficients.
Dense arnoldi_space_deflate(Pool *pool, const ArnoldiSpace *space, Dense x);

// Makes x a unit vector that is orthogonal to the space. Returns false if only rounding is left.
bool arnoldi_space_orthonormalise(const ArnoldiSpace *space, Dense x);
