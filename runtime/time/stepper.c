#include "runtime/time/stepper.h"

#include "runtime/linear/load.h"
#include "runtime/operators/known.h"
#include "runtime/parallel/events.h"
#include "runtime/time/adaptive.h"
#include "runtime/time/initial_rate.h"

struct Stepper {
  Pool *pool;
  Context *context;
  Job *job;
  Solution *solution, *previous;
  Newton *newton;
  Dirk *dirk;         // NULL with no Dt
  Adaptive *adaptive; // NULL with no time.rtol
  Vec x;              // full: the state that moves
  Vec first_rate;     // full; NULL with no Dt(Dt(u))
  Moment good;        // that of the last row which converged
};

static Moment moment_create(Pool *pool, const Model *model, const Layout *layout, double time) {
  return (Moment){time, 0, full_vector_create(pool, layout),
                  model->rated_fields ? full_vector_create(pool, layout) : NULL,
                  model->accelerated_fields ? full_vector_create(pool, layout) : NULL};
}

static void moment_copy(Moment from, Moment *to) {
  to->time = from.time;
  to->shift = from.shift;
  PETSC(VecCopy(from.x, to->x));
  if (from.rate) PETSC(VecCopy(from.rate, to->rate));
  if (from.acceleration) PETSC(VecCopy(from.acceleration, to->acceleration));
}

Stepper *stepper_create(Pool *pool, Context *context, Job *job, Solution *solution,
                        const TimeSpan *span) {
  const Layout *layout = &solution->spaces->layout;
  const Model *model = job->model;
  const Moment start = moment_create(pool, model, layout, span->start);
  const int stages = !start.rate ? 1 : scheme_of_step(time_options_read(model), 0).stage_count;
  Stepper *s = NEW(pool, Stepper);
  job_set_time(job, start.time, 0);
  *s = (Stepper){pool,
                 context,
                 job,
                 solution,
                 solution_create(context, pool, job),
                 newton_create(pool, context, job, solution, span->count * stages),
                 .x = start.x,
                 .good = moment_create(pool, model, layout, start.time)};
  full_vector_set_initial(pool, job, layout, s->x);
  if (start.acceleration) {
    set_initial_rate(context, job, layout, start.rate);
    s->first_rate = vector_copy_of(pool, start.rate);
  }
  moment_copy(start, &s->good);
  if (start.rate) s->dirk = dirk_create(pool, context, s->newton, start);
  if (job->form->time.rtol > 0)
    s->adaptive = adaptive_create(pool, s->dirk, s->newton, solution, span);
  stepper_go_back(s);
  return s;
}

const Solution *stepper_previous(const Stepper *s) { return s->previous; }

const State *stepper_rate(const Stepper *s) {
  return s->dirk ? &newton_residual(s->newton)->rate.state : NULL;
}

void stepper_bind_first_rates(const Stepper *s) {
  if (!s->first_rate) return;
  const Model *model = s->job->model;
  const Unpacked rate = newton_residual(s->newton)->rate;
  full_vector_unpack(s->first_rate, rate);
  for (int k = 0; k < model->known_count; k++) {
    const KnownFunction *known = &model->knowns[k];
    if (known->role == KNOWN_RATE && model->accelerated_fields >> known->source & 1)
      known_set(s->job->discretisation.constants->knowns, k, rate.state.fields[known->source]);
  }
}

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
  if (solution->outcome.converged) moment_copy(reached, &s->good);
  solution->flops = team_sum(s->context->team, flops_so_far() - earlier_flops);
  context_lap(s->context, &s->context->seconds.solve);
}

void stepper_explain(const Stepper *s) {
  if (s->adaptive) adaptive_explain(s->adaptive);
}
