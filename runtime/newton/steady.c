#include "runtime/newton/steady.h"

#include "runtime/operators/known.h"

static PetscErrorCode steady_residual(SNES snes, Vec x, Vec value, void *steady) {
  (void)snes;
  const Steady *s = steady;
  return newton_residual(s->newton, s->time, x, NULL, value);
}

static PetscErrorCode steady_jacobian(SNES snes, Vec x, Mat matrix, Mat preconditioning,
                                      void *steady) {
  (void)snes, (void)matrix, (void)preconditioning;
  const Steady *s = steady;
  return newton_linearise(s->newton, s->time, x, 0);
}

Steady *steady_create(Pool *pool, Context *context, Job *job, Solution *solution,
                      double solve_count) {
  Steady *s = NEW(pool, Steady);
  PETSC(SNESCreate(context->team->comm, &s->snes));
  s->newton = newton_create(pool, context, job, solution, petsc_own(pool, s->snes), solve_count);
  Mat placeholder = newton_placeholder(s->newton);
  PETSC(SNESSetFunction(s->snes, full_vector_create(pool, &solution->spaces->layout),
                        steady_residual, s));
  PETSC(SNESSetJacobian(s->snes, placeholder, placeholder, steady_jacobian, s));
  PETSC(SNESSetFromOptions(s->snes));
  return s;
}

void steady_solve(Steady *s, double time, Vec x) {
  s->time = time;
  PETSC(SNESSolve(s->snes, NULL, x));
}

void study_newton(Context *context, Job *job, Solution *s, const Solution *guess,
                  const Solution *earlier) {
  Pool *scratch = pool_create(s->pool);
  Vec x = full_vector_create(scratch, &s->spaces->layout);
  Knowns *knowns = job->discretisation.constants->knowns;
  if (solution_shares_spaces(s, earlier)) knowns_set(knowns, KNOWN_PREVIOUS, &earlier->state);
  if (solution_shares_spaces(s, guess)) full_vector_pack(unpacked_solution(guess), x);
  else full_vector_set_initial(scratch, job, &s->spaces->layout, x);
  steady_solve(steady_create(scratch, context, job, s, 1), 0, x);
  full_vector_unpack(x, unpacked_solution(s));
  context_lap(context, &context->seconds.solve);
  pool_destroy(scratch);
}
