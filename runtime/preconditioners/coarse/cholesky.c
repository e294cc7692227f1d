#include "runtime/preconditioners/coarse/cholesky.h"

#include "runtime/preconditioners/coarse/supernodal.h"

#include <float.h>

// MUMPS takes several times as long over a solve as the tiles do, which a few ranks do not make up
// for.
enum { MOST_RANKS_TO_GATHER = 4 };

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

static void check_factor(PCFailedReason reason) {
  if (reason == PC_FACTOR_OUTMEMORY)
    fail_environment(
        "out of memory in the coarse Cholesky factor; try the coarse solver gmg or amg");
  if (reason != PC_NOERROR)
    fail_input(
        "the coarse matrix is not positive definite; give a \"preconditioner\" form that is");
}

static double factor_by_package(PC pc) {
  PCFailedReason reason;
  Mat factor;
  MatInfo info;
  PETSC(PCSetUp(pc));
  PETSC(PCGetFailedReason(pc, &reason));
  check_factor(reason);
  PETSC(PCFactorGetMatrix(pc, &factor));
  PETSC(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  return info.nz_used;
}

static bool user_names_package(PC pc) {
  const char *prefix;
  PetscBool is_named;
  PETSC(PCGetOptionsPrefix(pc, &prefix));
  PETSC(PetscOptionsHasName(NULL, prefix, "-pc_factor_mat_solver_type", &is_named));
  return is_named;
}

double factor_cholesky(Pool *pool, PC pc, const Space *space) {
  PetscBool is_cholesky;
  PETSC(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &is_cholesky));
  if (!is_cholesky) return 0;
  if (space->mesh->team->size > MOST_RANKS_TO_GATHER || user_names_package(pc))
    return factor_by_package(pc);
  Mat matrix;
  PETSC(PCGetOperators(pc, NULL, &matrix));
  const SupernodalFactor factor = factor_in_supernodes(pool, space, matrix);
  check_factor(factor.failure);
  if (!factor.inverse) return factor_by_package(pc);
  precondition_with(pc, factor.inverse,
                    factor.is_single ? "Cholesky factor in single precision"
                                     : "Cholesky factor in double precision");
  return factor.nonzeros;
}
