#include "runtime/linear/linear.h"

#include <math.h>

KrylovRequest request_of(const Form *form, Progress progress) {
  return (KrylovRequest){form->solver.rtol, form->solver.max_iterations, .progress = progress};
}

LinearSystem system_of(Pool *pool, const Solution *s, const SolverSetup *setup) {
  return (LinearSystem){&s->job->discretisation, &s->spaces->layout,
                        job_operator(pool, s->job, s->spaces), setup->preconditioner};
}

void require_finite_operator(Pool *pool, const Solution *s, Mat matrix) {
  Vec ones = vector_like(pool, s->vector);
  PETSC(VecSet(ones, 1));
  PETSC(MatMult(matrix, ones, s->vector));
  require_finite(pool, s->job, s->vector);
  PETSC(VecSet(s->vector, 0));
}

void study_linear(Context *context, Solution *s, const Solution *earlier, Vec own_load) {
  Pool *scratch = pool_create(s->pool);
  const Load load =
      own_load ? load_adopt(scratch, s, own_load) : load_assemble(scratch, s, earlier, NULL);
  s->lacks_previous = !own_load && load_lacks_previous(s, earlier);
  const SolverSetup *setup = job_setup(context, scratch, s->job, s->spaces);
  s->factor_nonzeros = setup->preconditioner->view.factor_nonzeros;
  const LinearSystem system = system_of(scratch, s, setup);
  context_lap(context, &context->seconds.setup);
  context_announce(context, "solving with %s, after %.2f s of set-up", s->method,
                   context->seconds.setup);
  const LinearResult result =
      solve_linear_system(s->pool, system, setup->nullspace, load, s->vector,
                          request_of(s->job->form, context->progress));
  s->outcome = result.outcome;
  s->method = result.method;
  s->warning = result.warning;
  if (isnan(s->outcome.residual)) require_finite_operator(scratch, s, system.matrix);
  solution_show(s, s->vector, &s->state);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}

void study_given_vector(Context *context, Solution *s, const Solution *earlier, Vec vector) {
  Pool *scratch = pool_create(s->pool);
  Vec load = vector_like(scratch, s->vector);
  load_total(load_assemble(scratch, s, earlier, NULL), load);
  const SolverSetup *setup = job_setup(context, scratch, s->job, s->spaces);
  PETSC(VecCopy(vector, s->vector));
  s->outcome =
      krylov_judge(krylov_solver_create(scratch, system_of(scratch, s, setup), KRYLOV_MAIN), load,
                   s->vector, request_of(s->job->form, context->progress));
  s->method = "given";
  s->lacks_previous = load_lacks_previous(s, earlier);
  solution_show(s, s->vector, &s->state);
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
