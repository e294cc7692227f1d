#include "runtime/studies/modes.h"

#include "runtime/eigen/davidson.h"
#include "runtime/linear/linear.h"

void study_modes(Context *context, Solution *s) {
  Pool *scratch = pool_create(s->pool);
  const SolverSetup *setup = job_setup(context, scratch, s->job, s->spaces);
  s->factor_nonzeros = setup->preconditioner->view.factor_nonzeros;
  const LinearSystem system = system_of(scratch, s, setup);
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with %s, after %.2f s of set-up", s->method,
                   context->seconds.setup);
  s->modes = (is_inverted_eigenproblem(s->job->form)
                  ? solve_inverted_eigenproblem
                  : solve_eigenproblem)(s->pool, scratch, system, context->progress);
  s->outcome = s->modes.outcome;
  if (s->modes.count) PETSC(VecCopy(s->modes.modes[0], s->vector));
  solution_show(s, s->vector, &s->state);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
