// Cholesky on the first rank, of a matrix at degree 1: CHOLMOD factors it, in an order that draws
// on the mesh, and riesz solves with the factor.
#pragma once

#include "runtime/spaces/space.h"

typedef struct {
  Mat inverse; // NULL if the factorisation failed, or if it is too sparse for supernodes to pay
  PCFailedReason failure;
  double nonzeros;
  bool is_single; // stored in single precision
} SupernodalFactor;

SupernodalFactor factor_in_supernodes(Pool *pool, const Space *space, Mat matrix);
