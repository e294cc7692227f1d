#include "runtime/time/stepper.h"

#include "runtime/linear/load.h"
#include "runtime/operators/known.h"
#include "runtime/parallel/events.h"
#include "runtime/time/adaptive.h"
#include "runtime/time/span.h"

struct Stepper {
  Pool *pool;
  Context *context;
  Job *job;
  Solution *solution, *previous;
  Newton *newton;
  Dirk *dirk;         // NULL with no Dt
  Adaptive *adaptive; // NULL with no time.rtol
  Vec x;              // full: the state that moves
  Moment good;        // that of the last row which converged
};

Stepper *stepper_create(Pool *pool, Context *context, Job *job, Solution *solution, double start,
                        int count) {
  const Layout *layout = &solution->spaces->layout;
  const bool has_rates = job->model->rated_fields != 0;
  Stepper *s = NEW(pool, Stepper);
  job_set_time(job, start, 0);
  *s = (Stepper){pool,
                 context,
                 job,
                 solution,
                 solution_create(context, pool, job),
                 newton_create(pool, context, job, solution, count * (has_rates ? MOST_STAGES : 1)),
                 .x = full_vector_create(pool, layout),
                 .good = {start, 0, full_vector_create(pool, layout),
                          has_rates ? full_vector_create(pool, layout) : NULL}};
  full_vector_set_initial(pool, job, layout, s->x);
  PETSC(VecCopy(s->x, s->good.x));
  if (has_rates) s->dirk = dirk_create(pool, context, s->newton, start, s->x);
  if (job->form->time.rtol > 0) s->adaptive = adaptive_create(pool, s->dirk, s->newton, solution);
  stepper_go_back(s);
  return s;
}

const Solution *stepper_previous(const Stepper *s) { return s->previous; }

static void show(const Stepper *s, Moment moment) {
  residual_bind(newton_residual(s->newton), moment);
  full_vector_unpack(moment.x, unpacked_solution(s->solution));
}

void stepper_go_back(Stepper *s) { show(s, s->good); }

// For a form with "linear", that is the source. Newton's method lifts the Dirichlet values itself.
static Moment solve_at_time(const Stepper *s, double time) {
  Pool *scratch = pool_create(s->pool);
  NewtonProblem problem = {.moment = {.time = time, .x = s->x}};
  job_set_time(s->job, time, 0);
  if (!s->job->form->residual)
    problem.source =
        load_assemble(scratch, s->solution, s->previous, newton_residual(s->newton)->action).source;
  newton_solve(s->newton, problem);
  pool_destroy(scratch);
  return problem.moment;
}

static Moment step_to_time(const Stepper *s, double time) {
  if (s->adaptive) adaptive_advance(s->adaptive, time);
  else if (dirk_try(s->dirk, time, false)) dirk_accept(s->dirk);
  return dirk_moment(s->dirk);
}

void stepper_advance(Stepper *s, double to) {
  Solution *solution = s->solution;
  const double earlier_flops = flops_so_far();
  full_vector_unpack(s->x, unpacked_solution(s->previous));
  knowns_set(s->job->discretisation.constants->knowns, KNOWN_PREVIOUS, &s->previous->state);
  solution->outcome = (Outcome){0};
  solution->newton_iterations = 0;
  const Moment reached = s->dirk ? step_to_time(s, to) : solve_at_time(s, to);
  show(s, reached);
  if (solution->outcome.converged) {
    s->good = (Moment){reached.time, reached.shift, s->good.x, s->good.rate};
    PETSC(VecCopy(reached.x, s->good.x));
    if (reached.rate) PETSC(VecCopy(reached.rate, s->good.rate));
  }
  solution->flops = team_sum(s->context->team, flops_so_far() - earlier_flops);
  context_lap(s->context, &s->context->seconds.solve);
}

void stepper_explain(const Stepper *s) {
  if (s->adaptive) adaptive_explain(s->adaptive);
}
