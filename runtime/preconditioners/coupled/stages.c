#include "runtime/preconditioners/coupled/stages.h"

#include "runtime/preconditioners/coupled/local_factor.h"
#include "runtime/preconditioners/coupled/potential_stage.h"

enum { MOST_STAGES = 5 };

typedef struct {
  Mat matrix, stages[MOST_STAGES];
  int count;
  bool second_takes_load; // as the first stage does, and not a residual
  Vec residual, correction;
} Stages;

static void apply_stages(void *context, Vec r, Vec x) {
  const Stages *s = context;
  PETSC(MatMult(s->stages[0], r, x));
  for (int i = 1; i < s->count; i++) {
    const bool takes_load = i == 1 && s->second_takes_load;
    if (!takes_load) PETSC(MatResidual(s->matrix, r, x, s->residual));
    PETSC(MatMult(s->stages[i], takes_load ? r : s->residual, s->correction));
    PETSC(VecAXPY(x, 1, s->correction));
  }
}

static void add_stage(Stages *s, Mat stage) {
  if (stage) s->stages[s->count++] = stage;
}

static CoupledProblem coupled_problem(const Discretisation *discretisation, FormSum sum) {
  const Form *form = discretisation->model->form;
  const SolverPlan *plan = discretisation->plan;
  const bool is_self_adjoint = plan->is_self_adjoint && !plan->equations.is_turned &&
                               !(form->eigen_mass && form->is_complex);
  return (CoupledProblem){sum, is_self_adjoint ? OPERATOR_SELF_ADJOINT : OPERATOR_GENERAL,
                          plan->coupled.degree};
}

Mat staged_inverse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          FormSum sum, const FieldBlocks *blocks, SolverView *view) {
  const Team *team = discretisation->mesh->team;
  const SolverPlan *plan = discretisation->plan;
  Stages *s = NEW(pool, Stages);
  *s = (Stages){.matrix = form_sum_matrix(pool, discretisation, sum, layout),
                .residual = vector_create(pool, team, layout->size),
                .correction = vector_create(pool, team, layout->size)};
  const BlockedOperator problem = {discretisation, layout, s->matrix, blocks};
  const unsigned eliminated = plan->equations.eliminated;
  Phases phases;
  if (eliminated) add_stage(s, field_cycles_create(pool, problem, eliminated, &phases));
  add_stage(s, field_cycles_create(pool, problem, ~eliminated, &phases));
  if (plan->coupled.corrects_potentials) {
    const PotentialCorrection potentials = potential_stage_create(pool, problem, &phases, view);
    s->second_takes_load = potentials.is_added;
    add_stage(s, potentials.matrix);
  }
  add_stage(s, coupled_coarse_create(pool, discretisation, layout,
                                     coupled_problem(discretisation, sum), view));
  add_stage(s, local_factor_create(pool, discretisation, layout, sum, view));
  return vector_operator(pool, team, layout->size, apply_stages, s);
}
