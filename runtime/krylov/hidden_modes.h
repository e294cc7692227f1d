// The modes that a shifted factor F cannot see, since their energy is below its shift: the constant
// of copper that floats in an insulator is one. They are the fixed vectors Z of I - F A.
//
// The matrix-free A makes an error of about 1e-32 in the energy of a constant, where a stored
// matrix makes one of 1e-16. So the Galerkin correction Z (Z^T A Z)^-1 Z^T r finds their share of a
// solution.
#pragma once

#include "runtime/krylov/balance.h"
#include "runtime/krylov/request.h"

enum { MOST_HIDDEN_MODES = 64 };

typedef struct {
  Vec modes[MOST_HIDDEN_MODES];
  int count;
  bool is_whole;    // false if there are too many to list, and then the count is 0
  double *energies; // the LU of Z^T A Z
  int *pivots;
} HiddenModes;

// The projections keep a known null space out of them.
const HiddenModes *find_hidden_modes(Pool *pool, LinearSystem system, Projections projections);

void hidden_modes_correct(const HiddenModes *hidden, Vec residual, Vec correction);
