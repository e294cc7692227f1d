#include "runtime/studies/modes.h"

#include "runtime/linear/linear.h"
#include "runtime/linear/turning.h"

// The modes live in a pool of their own, which it returns.
static Pool *find_modes(Context *context, Solution *s, Strategy strategy) {
  Pool *results = pool_create(s->pool), *scratch = pool_create(s->pool);
  s->strategy = strategy;
  s->method = eigen_method_name(&s->job->discretisation.plan->eigen, strategy);
  LinearSystem system = {.discretisation = &s->job->discretisation, .layout = &s->spaces->layout};
  if (strategy == STRATEGY_MULTIGRID) {
    system.preconditioner = job_setup(context, scratch, s->job, s->spaces)->preconditioner;
    choices_add_all(&s->choices, &system.preconditioner->view.choices);
  }
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with %s, after %.2f s of set-up", s->method,
                   context->seconds.setup);
  const SolverPlan *plan = s->job->discretisation.plan;
  const ModeRequest request = {context->progress, &s->choices, s->starts, s->start_count,
                               plan->may_turn_direct && plan->strategy == STRATEGY_MULTIGRID};
  s->modes = solve_eigenproblem(results, scratch, system, request);
  s->factor_nonzeros = system.preconditioner ? system.preconditioner->view.factor_nonzeros
                                             : s->modes.factor_nonzeros;
  s->method = s->modes.method;
  s->outcome = s->modes.outcome;
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
  return results;
}

// The user's own limit on iterations is no reason to change the strategy. It binds inner solves
// too. LOBPCG works on the forms themselves, so it finds modes that a factor's rounding hides.
static bool tries_other_strategy(const Solution *s) {
  const SolverPlan *plan = s->job->discretisation.plan;
  const bool has_other =
      s->strategy == STRATEGY_MULTIGRID
          ? plan->may_turn_direct
          : s->job->form->solver.strategy == STRATEGY_AUTO && plan->eigen.suits_lobpcg;
  return has_other && !s->outcome.converged && s->outcome.iterations < s->outcome.max_iterations &&
         !has_low_limit(s->outcome.max_iterations);
}

void study_modes(Context *context, Solution *s) {
  Pool *results = find_modes(context, s, s->job->discretisation.plan->strategy);
  if (tries_other_strategy(s)) {
    const Strategy other = s->strategy == STRATEGY_DIRECT ? STRATEGY_MULTIGRID : STRATEGY_DIRECT;
    choices_add(&s->choices, "strategy", strategy_names[other],
                "%s ended after %d iterations with a residual of %.3g, since %s", s->method,
                s->outcome.iterations, s->outcome.residual, s->outcome.reason);
    choices_add(&s->choices, "method",
                eigen_method_name(&s->job->discretisation.plan->eigen, other),
                "the strategy has changed");
    pool_destroy(results);
    find_modes(context, s, other);
  }
  if (s->outcome.converged && s->modes.imaginary_values && !s->job->form->is_complex)
    s->warning = string_format(s->pool,
                               "%s: the form is real but has complex eigenvalues, whose fields are "
                               "only a real or an imaginary part of their modes; add "
                               "\"complex\": true to get the modes and their results",
                               s->job->form->name);
  if (s->modes.count) PETSC(VecCopy(s->modes.modes[0], s->vector));
  solution_show(s, s->vector, &s->state);
}
