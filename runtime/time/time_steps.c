#include "runtime/time/time_steps.h"

#include "runtime/data/state_file.h"
#include "runtime/newton/steady.h"
#include "runtime/operators/dirichlet.h"
#include "runtime/parallel/events.h"
#include "runtime/reuse/sequence.h"
#include "runtime/time/dirk.h"

enum { REMEMBERED_STEPS = 24 };

// A span that is this close to a whole number of steps, as a share of one, is that number.
#define STEP_ROUNDING 1e-6

// A state is saved on the way when so many seconds have passed, and so many times what saving
// takes.
#define LEAST_SAVING_INTERVAL 1.0
#define SAVING_RATIO 20

typedef struct {
  Pool *pool;
  Context *context;
  Job *job;
  Solution *solution, *previous; // the second is at the start of the step
  Vec x;                         // whole
  TS ts;                         // NULL with no Dt
  Newton *newton;                // NULL with no residual
  Steady *steady;                // NULL with Dt too
  Sequence *sequence;            // NULL with a residual
  int count;
  double next_saving;
} Stepper;

static PetscErrorCode ts_residual(TS ts, PetscReal time, Vec x, Vec rate, Vec value, void *newton) {
  (void)ts;
  return newton_residual(newton, time, x, rate, value);
}

static PetscErrorCode ts_jacobian(TS ts, PetscReal time, Vec x, Vec rate, PetscReal shift,
                                  Mat matrix, Mat preconditioning, void *newton) {
  (void)ts, (void)rate, (void)matrix, (void)preconditioning;
  return newton_linearise(newton, time, x, shift);
}

static void create_ts(Stepper *s) {
  SNES snes;
  TSAdapt adapt;
  PETSC(TSCreate(s->context->team->comm, &s->ts));
  petsc_own(s->pool, s->ts);
  dirk_attach(s->ts);
  PETSC(TSSetEquationType(s->ts, TS_EQ_IMPLICIT));
  PETSC(TSGetSNES(s->ts, &snes));
  s->newton = newton_create(s->pool, s->context, s->job, s->solution, snes, 3.0 * s->count);
  Mat placeholder = newton_placeholder(s->newton);
  PETSC(TSSetIFunction(s->ts, vector_like(s->pool, s->x), ts_residual, s->newton));
  PETSC(TSSetIJacobian(s->ts, placeholder, placeholder, ts_jacobian, s->newton));
  PETSC(TSSetSolution(s->ts, s->x));
  PETSC(TSSetMaxSteps(s->ts, s->count));
  PETSC(TSSetExactFinalTime(s->ts, TS_EXACTFINALTIME_STEPOVER));
  PETSC(TSSetErrorIfStepFails(s->ts, PETSC_FALSE));
  PETSC(TSSetFromOptions(s->ts));
  PETSC(TSGetAdapt(s->ts, &adapt));
  PETSC(TSAdaptSetType(adapt, TSADAPTNONE));
}

static void step_with_ts(const Stepper *s, double from, double to) {
  const double step = s->job->form->time.step;
  TSConvergedReason reason;
  PETSC(TSSetTime(s->ts, from));
  // Equal steps must be equal to the last bit, or each would have its own Jacobian.
  PETSC(TSSetTimeStep(s->ts, fabs(to - from - step) < STEP_ROUNDING * step ? step : to - from));
  PETSC(TSStep(s->ts));
  PETSC(TSGetConvergedReason(s->ts, &reason));
  Outcome *outcome = &s->solution->outcome;
  outcome->converged &= reason >= 0;
  if (!outcome->converged && !outcome->reason) outcome->reason = "PETSc's TS gave up on the step";
}

static void step_residual(const Stepper *s, double from, double to) {
  knowns_set(s->job->discretisation.constants->knowns, KNOWN_PREVIOUS, &s->previous->state);
  if (s->ts) step_with_ts(s, from, to);
  else steady_solve(s->steady, to, s->x);
  newton_bind(s->newton, to, s->x);
  full_vector_unpack(s->x, unpacked_solution(s->solution));
}

static void step_linear_form(const Stepper *s, double to, bool is_first) {
  Solution *solution = s->solution;
  job_set_time(s->job, to, 0);
  if (is_first || s->job->model->operator_uses_time) {
    job_survey(s->context, s->job);
    sequence_set_operator(s->sequence, s->job, solution->spaces);
  }
  PETSC(VecSet(s->x, 0));
  full_vector_unpack(s->x, unpacked_solution(solution));
  impose_dirichlet_values(s->pool, &s->job->discretisation, &solution->state);
  sequence_solve_form(s->sequence, solution, s->previous);
  full_vector_pack(unpacked_solution(solution), s->x);
}

// A form with no Dt has its step among its own coefficients, so its last one cannot be shorter.
static double time_after(const Stepper *s, int steps) {
  const TimeSpec *time = &s->job->form->time;
  const double t = time->start + steps * time->step;
  return steps == s->count && (s->ts || t - time->end < STEP_ROUNDING * time->step) ? time->end : t;
}

static Stepper stepper_create(Pool *pool, Context *context, Job *job, Solution *solution) {
  const TimeSpec *time = &job->form->time;
  Stepper s = {pool,
               context,
               job,
               solution,
               solution_create(context, pool, job),
               .x = full_vector_create(pool, &solution->spaces->layout),
               .count = (int)fmax(1, ceil((time->end - time->start) / time->step - STEP_ROUNDING)),
               .next_saving = MPI_Wtime() + LEAST_SAVING_INTERVAL};
  job_set_time(job, time->start, 0);
  full_vector_set_initial(pool, job, &solution->spaces->layout, s.x);
  full_vector_unpack(s.x, unpacked_solution(solution));
  if (job->model->rated_fields) create_ts(&s);
  else if (job->form->residual) {
    s.steady = steady_create(pool, context, job, solution, s.count);
    s.newton = s.steady->newton;
  } else s.sequence = sequence_create(pool, context, s.count, REMEMBERED_STEPS);
  if (time_after(&s, s.count) != time->end)
    context_warn(context, "%s: time.end is not a whole number of steps away, so the run ends at %g",
                 job->form->name, time_after(&s, s.count));
  return s;
}

static void take_step(Stepper *s, int k) {
  Solution *solution = s->solution;
  const double earlier_flops = flops_so_far();
  full_vector_unpack(s->x, unpacked_solution(s->previous));
  solution->outcome = (Outcome){0};
  solution->newton_iterations = 0;
  if (s->newton) step_residual(s, time_after(s, k), time_after(s, k + 1));
  else step_linear_form(s, time_after(s, k + 1), k == 0);
  solution->flops = team_sum(s->context->team, flops_so_far() - earlier_flops);
  context_lap(s->context, &s->context->seconds.solve);
}

// So that a run which fails, or is killed, can go on from near where it was.
static void save_state(Stepper *s, const Solution *solution, double time, bool is_last) {
  const char *path = s->job->form->output_state;
  const double start = MPI_Wtime();
  if (!path || !(is_last || team_any(s->context->team, start > s->next_saving))) return;
  state_file_write(s->pool, path, &s->job->discretisation, &solution->state, &time);
  const double end = MPI_Wtime();
  s->next_saving = end + fmax(LEAST_SAVING_INTERVAL, SAVING_RATIO * (end - start));
  context_lap(s->context, &s->context->seconds.output);
}

double study_time_steps(Context *context, Job *job, Solution *solution, RowList *rows) {
  Pool *scratch = pool_create(solution->pool);
  Stepper s = stepper_create(scratch, context, job, solution);
  double time = time_after(&s, 0);
  if (rows) rows_show_start(rows, solution, time);
  for (int k = 0; k < s.count && (k == 0 || solution->outcome.converged); k++) {
    take_step(&s, k);
    time = time_after(&s, k + 1);
    if (!rows) continue;
    if (solution->outcome.converged) save_state(&s, solution, time, k + 1 == s.count);
    else if (k > 0) save_state(&s, s.previous, time_after(&s, k), true);
    rows_add_step(rows, solution, time);
    context_announce(context, "step %d of %d: %s", k + 1, s.count, rows_last_line(rows));
  }
  pool_destroy(scratch);
  return time;
}
