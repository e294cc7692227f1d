// Solves for the tests of the multigrid, whose small problems would else go to the direct strategy.
#pragma once

#include "tests/support.h"

static inline int solve_by_multigrid(void) {
  set("solver.strategy", "multigrid");
  return solve();
}

static inline int solve_quietly_by_multigrid(void) {
  set("solver.strategy", "multigrid");
  return solve_quietly();
}
