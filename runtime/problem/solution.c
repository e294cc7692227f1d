#include "runtime/problem/solution.h"

void solution_show(const Solution *solution, Vec vector, State *state) {
  const double *entries;
  PETSC(VecGetArrayRead(vector, &entries));
  state_read(state, &solution->spaces->layout, entries);
  PETSC(VecRestoreArrayRead(vector, &entries));
}

Solution *solution_create(Context *context, Pool *pool, const Job *job) {
  pool_share(pool, job->pool);
  Solution *s = NEW(pool, Solution);
  s->pool = pool;
  s->job = job;
  s->method = job->discretisation.plan->method;
  s->strategy = job->discretisation.plan->strategy;
  s->choices.pool = pool;
  choices_add_all(&s->choices, &job->discretisation.plan->choices);
  choices_add_all(&s->choices, &job->given_choices);
  s->spaces = job_spaces(context, pool, job);
  s->vector = vector_create(pool, context->team, s->spaces->layout.size);
  s->state = job_boundary_state(pool, job, s->spaces);
  solution_show(s, s->vector, &s->state);
  return s;
}

bool solution_shares_spaces(const Solution *solution, const Solution *earlier) {
  return earlier && earlier->spaces->key.state == solution->spaces->key.state;
}
