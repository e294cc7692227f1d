// Eigenvalue bounds of a preconditioned operator, by a few steps of CG-Lanczos.
#pragma once

#include "runtime/spaces/space.h"

typedef struct {
  double least, greatest;
} Spectrum;

// Starts from a seeded random vector of the space, so the result does not depend on the partition.
Spectrum estimate_spectrum(Pool *pool, const Space *space, Span span, Mat matrix, Mat inverse,
                           int steps);
