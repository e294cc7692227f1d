#include "runtime/solvers/turning_point.h"

#define TELLING_RISE 10

static PetscErrorCode test_convergence(KSP ksp, PetscInt iteration, PetscReal norm,
                                       KSPConvergedReason *reason, void *context) {
  TurningPoint *turn = context;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, turn->default_test));
  if (iteration == 0 || norm < turn->least) turn->least = norm;
  if (*reason == KSP_CONVERGED_ITERATING && turn->least < turn->below &&
      norm > TELLING_RISE * turn->least)
    *reason = KSP_CONVERGED_STEP_LENGTH;
  return 0;
}

static void release_default_test(void *test) { PetscFree(test); }

TurningPoint *watch_for_turning_point(Pool *pool, KSP ksp) {
  TurningPoint *turn = NEW(pool, TurningPoint);
  PETSC(KSPConvergedDefaultCreate(&turn->default_test));
  pool_defer(pool, release_default_test, turn->default_test);
  PETSC(KSPSetConvergenceTest(ksp, test_convergence, turn, NULL));
  return turn;
}
