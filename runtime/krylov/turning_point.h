// On a singular operator, CG's residual falls until it meets the rounding that lies along the null
// space, and then grows without bound. This ends a solve there, as converged, with its best
// iterate.
#pragma once

#include "runtime/parallel/petsc_calls.h"

typedef struct {
  double below;   // only a turn under this norm counts; 0 for none
  double least;   // the least norm of the last solve
  bool must_stop; // set by a monitor, to end the solve as if at its limit
  Vec best;       // made when it is first needed
  Pool *pool;
  void *default_test;
} TurningPoint;

// Adds to PETSc's own test. The result lives in `pool`.
TurningPoint *watch_for_turning_point(Pool *pool, KSP ksp);
