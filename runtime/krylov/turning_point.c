#include "runtime/krylov/turning_point.h"

#define TELLING_RISE 10

typedef struct {
  TurningPoint *turn;
  KSP ksp;
  double norm;
  KSPConvergedReason *reason;
} Step;

// CG keeps its iterate in the solution vector.
static void follow_step(void *data) {
  const Step *step = data;
  TurningPoint *turn = step->turn;
  Vec x;
  PETSC(KSPGetSolution(step->ksp, &x));
  if (step->norm == turn->least) {
    if (!turn->best) turn->best = vector_like(turn->pool, x);
    PETSC(VecCopy(x, turn->best));
  } else if (step->norm > TELLING_RISE * turn->least) {
    PETSC(VecCopy(turn->best, x));
    *step->reason = KSP_CONVERGED_STEP_LENGTH;
  }
}

static PetscErrorCode test_convergence(KSP ksp, PetscInt iteration, PetscReal norm,
                                       KSPConvergedReason *reason, void *context) {
  TurningPoint *turn = context;
  PetscBool is_cg;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, turn->default_test));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &is_cg));
  if (turn->must_stop && *reason == KSP_CONVERGED_ITERATING) *reason = KSP_DIVERGED_ITS;
  if (iteration == 0 || norm < turn->least) turn->least = norm;
  if (*reason > 0 || !is_cg || !(turn->least < turn->below)) return 0;
  return petsc_callback(follow_step, &(Step){turn, ksp, norm, reason});
}

static void release_default_test(void *test) { PetscFree(test); }

TurningPoint *watch_for_turning_point(Pool *pool, KSP ksp) {
  TurningPoint *turn = NEW(pool, TurningPoint);
  turn->pool = pool;
  PETSC(KSPConvergedDefaultCreate(&turn->default_test));
  pool_defer(pool, release_default_test, turn->default_test);
  PETSC(KSPSetConvergenceTest(ksp, test_convergence, turn, NULL));
  return turn;
}
