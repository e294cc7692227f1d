#include "runtime/preconditioners/coupled/potentials.h"

#include "runtime/preconditioners/cycle/multigrid.h"
#include "runtime/spaces/transfer.h"
#include "runtime/strategy/plan.h"

// No restart guards these solves against an indefinite cycle, so they keep a wider margin.
static const double safe_damping = 0.85;

static Diagonals diagonals_of(Pool *pool, const Discretisation *discretisation,
                              PotentialProblem p) {
  return potential_diagonals(assemble_diagonals(pool,
                                                discretisation_on(pool, discretisation, p.space),
                                                p.is_gauge ? FORM_MASS : FORM_BLOCK, p.field));
}

Condenser *potential_condenser(Pool *pool, const Discretisation *discretisation,
                               PotentialProblem p) {
  Pool *scratch = pool_create(pool);
  Condenser *condenser =
      condenser_create(pool, p.potentials, diagonals_of(scratch, discretisation, p),
                       (CondenserUse){.may_round = true});
  pool_destroy(scratch);
  return condenser;
}

Mat potential_cycle(Pool *pool, const Discretisation *discretisation, PotentialProblem p,
                    SolverView *view) {
  Pool *scratch = pool_create(pool);
  MultigridProblem problem = {
      .space = p.potentials,
      .kernel = {discretisation,
                 {p.is_gauge ? FORM_MASS : FORM_BLOCK, KERNEL_ACTION, p.field},
                 p.space},
      .damping_scale = &safe_damping,
      .diagonals = diagonals_of(scratch, discretisation, p),
      .coarse = {.space = space_sibling(pool, p.potentials, p.potentials->element.k, 1),
                 .is_singular = true},
      .spec = {.coarse = discretisation->plan->coarse},
  };
  const Space *coarse = space_sibling(scratch, p.space, p.space->element.k, 1);
  PETSC(MatPtAP(assemble_coarse_matrix(scratch, discretisation_on(scratch, discretisation, coarse),
                                       p.is_gauge ? FORM_MASS : FORM_ZEROTH_ORDER, p.field, coarse),
                derivative_matrix(scratch, problem.coarse.space, coarse, SPAN_WHOLE),
                MAT_INITIAL_MATRIX, PETSC_DEFAULT, &problem.coarse.matrix));
  petsc_own(pool, problem.coarse.matrix);
  PETSC(MatProductClear(problem.coarse.matrix));
  Mat inverse = multigrid_create(pool, &problem, view);
  pool_destroy(scratch);
  return inverse;
}
