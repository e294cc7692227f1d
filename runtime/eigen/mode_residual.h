// How far a vector is from being a mode.
#pragma once

#include "runtime/krylov/balance.h"

typedef struct {
  Vec x, weighted, residual; // x, M x and K x - value M x
  double mass, size;         // x . M x, and the magnitude of the shifted value
} TrialMode;

// In the natural norm, relative to the mode's own. Leaves the preconditioned residual in `work`.
double mode_residual(LinearSystem system, TrialMode mode, Vec work);
