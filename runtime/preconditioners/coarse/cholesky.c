#include "runtime/preconditioners/coarse/cholesky.h"

#include <float.h>

// NULL if there is none.
static MatSolverType best_package(int ranks) {
#ifdef PETSC_HAVE_SUITESPARSE
  if (ranks == 1) return MATSOLVERCHOLMOD;
#endif
#ifdef PETSC_HAVE_MUMPS
  return MATSOLVERMUMPS;
#else
  return ranks == 1 ? MATSOLVERPETSC : NULL;
#endif
}

static void use_package(PC pc, MatSolverType package) {
  PETSC(PCSetType(pc, PCCHOLESKY));
  PETSC(PCFactorSetMatSolverType(pc, package));
  if (!string_equal(package, MATSOLVERPETSC)) return;
  PETSC(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  // The default is an absolute size.
  PETSC(PCFactorSetZeroPivot(pc, DBL_MIN));
}

void configure_cholesky(PC pc, const Team *team) {
  if (best_package(team->size)) {
    use_package(pc, best_package(team->size));
    return;
  }
  KSP copy;
  PETSC(PCSetType(pc, PCREDUNDANT));
  PETSC(PCRedundantGetKSP(pc, &copy));
  use_package(krylov_preconditioner(copy), best_package(1));
}

double factor_cholesky(PC pc) {
  PetscBool is_cholesky;
  PETSC(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &is_cholesky));
  if (!is_cholesky) return 0;
  PCFailedReason reason;
  Mat factor;
  MatInfo info;
  PETSC(PCSetUp(pc));
  PETSC(PCGetFailedReason(pc, &reason));
  if (reason == PC_FACTOR_OUTMEMORY)
    fail_environment(
        "out of memory in the coarse Cholesky factor; try the coarse solver gmg or amg");
  if (reason != PC_NOERROR)
    fail_input(
        "the coarse matrix is not positive definite; give a \"preconditioner\" form that is");
  PETSC(PCFactorGetMatrix(pc, &factor));
  PETSC(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  return info.nz_used;
}
