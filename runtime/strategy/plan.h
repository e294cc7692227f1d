// runtime/strategy decides how a form is solved. It surveys the coefficients at every quadrature
// point, and returns one SolverPlan, which is alike on all ranks. Preconditioners, the memory
// estimate and the report read the plan, and derive nothing again.
#pragma once

#include "compiler/model/blocks.h"
#include "runtime/strategy/choices.h"
#include "runtime/strategy/coupled_plan.h"
#include "runtime/strategy/coupling_survey.h"
#include "runtime/strategy/eigen_plan.h"
#include "runtime/strategy/equations_plan.h"
#include "runtime/strategy/factor_cost.h"
#include "runtime/strategy/mass_levels.h"

struct SolverPlan {
  // What the survey found.
  double length;                        // the side of a cube as wide as the domain
  const CouplingSurvey *cells, *facets; // of the bilinear form as written
  bool is_symmetric;

  // Each equation times its scale gives the balanced form, which is symmetric if any scaling is.
  double row_scales[MAX_FIELDS];
  bool is_self_adjoint, is_positive; // of the balanced form; the second allows a null space
  unsigned influences[MAX_FIELDS];   // the set of fields whose loads reach this one
  unsigned groups[MAX_FIELDS];       // as in a Layout
  EquationsPlan equations;

  MassLevels mass[MAX_FIELDS];
  EigenPlan eigen;
  CoupledPlan coupled;
  CoarseMethod coarse;

  Strategy strategy;         // multigrid or direct: the one that a solve begins with
  bool may_turn_direct;      // a factor may take over from an iteration that fails
  FactorCost factor;         // all zero if it has not been predicted, as for the paper's forms
  double factor_iterations;  // as many iterations as cost the same; 0 if that is not known
  bool trusts_cycle;         // the cycle's answer to a residual is about the error
  const char *krylov_method; // of the multigrid
  const char *method;        // of the strategy, or the eigensolver, as the report names it
  Choices choices;
  const char *warning; // of a part of the answer that no solve resolves; may be NULL
};

// What a plan is made from.
struct PlanInput {
  Constants *constants; // the plan sets the weights among them
  Team *team;
  const bool *is_held;             // by field: whether it has a Dirichlet condition
  const double *field_dofs;        // over all ranks
  const FactorCosts *factor_costs; // may be NULL, and then no factor is thought to fit
  const unsigned *groups;          // as in a Layout; may be NULL
  bool is_twisted;                 // some field lives on a cover of the mesh
  const Constraints *constraints;  // by field; may be NULL
  const Choices *earlier;          // made before the plan; may be NULL
};

// Collective. Fails where a coefficient that is needed has no value, or a field has no coefficient
// at all. It may be repeated, for new known functions or another time.
const SolverPlan *plan_create(Pool *pool, PlanInput input);

// Whether the operator or its preconditioner reads known functions, and none are bound. A plan
// then checks the input, and judges symmetry from the expressions, but cannot serve a solve.
bool plan_awaits_knowns(const Constants *constants);
