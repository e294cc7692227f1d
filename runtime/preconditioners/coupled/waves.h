// An approximate inverse of an operator with waves, such as K - k^2 M. Three steps follow one
// another, each on the true residual that the last leaves:
//
//   1. the cycle for K + k^2 M, which is right for short wavelengths;
//   2. a cycle on the potentials, for which that has the wrong sign;
//   3. the true operator at a degree that resolves the wave.
#pragma once

#include "runtime/preconditioners/coupled/coupled_coarse.h"

// The positive form of each field, and its cycle. Fields that share them are consecutive.
typedef struct {
  Mat matrices[MAX_FIELDS], cycles[MAX_FIELDS];
} FieldBlocks;

// The result is not symmetric.
Mat wave_inverse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                        FormSum sum, const FieldBlocks *blocks, SolverView *view);
