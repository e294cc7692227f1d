#include "runtime/newton/steady.h"

#include "runtime/newton/newton.h"
#include "runtime/operators/known.h"

void study_newton(Context *context, Job *job, Solution *s, const Solution *guess,
                  const Solution *earlier) {
  Pool *scratch = pool_create(s->pool);
  const Moment moment = {.x = full_vector_create(scratch, &s->spaces->layout)};
  Knowns *knowns = job->discretisation.constants->knowns;
  if (solution_shares_spaces(s, earlier)) knowns_set(knowns, KNOWN_PREVIOUS, &earlier->state);
  if (s->start_count) {
    PETSC(VecCopy(s->starts[0], s->vector));
    solution_show(s, s->vector, &s->state);
    guess = s;
  }
  if (solution_shares_spaces(s, guess)) full_vector_pack(unpacked_solution(guess), moment.x);
  else full_vector_set_initial(scratch, job, &s->spaces->layout, moment.x);
  Newton *newton = newton_create(scratch, context, job, s, 1);
  newton_solve(newton, (NewtonProblem){.moment = moment});
  residual_bind(newton_residual(newton), moment);
  full_vector_unpack(moment.x, unpacked_solution(s));
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
