// Geometric multigrid over a mesh's refinements, on a problem of degree 1.
#pragma once

#include "runtime/spaces/space.h"

// The level of the unrefined mesh, for the caller to configure.
typedef struct {
  KSP ksp;
  const Space *space;
} Bottom;

// Relaxes by Chebyshev steps of Jacobi, with Hiptmair's correction from the potentials when k > 0.
Bottom configure_gmg(Pool *pool, PC pc, const Space *space, Mat matrix);
