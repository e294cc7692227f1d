#include "runtime/time/time_steps.h"

#include "runtime/data/state_file.h"
#include "runtime/time/span.h"
#include "runtime/time/stepper.h"

// A state is saved on the way when so many seconds have passed, and so many times what saving
// takes.
#define LEAST_SAVING_INTERVAL 1.0
#define SAVING_RATIO 20

typedef struct {
  Context *context;
  Job *job;
  Solution *solution;
  RowList *rows;
  TimeSpan span;
  Stepper *stepper;
  int done, saved; // the steps that have converged, and those in the state file
  double next_saving;
  bool is_refused; // the last step met bad input, such as a coefficient that has turned NaN
  Failure refusal;
} Run;

static double next_time(const Run *r) { return time_after(&r->span, r->done + 1); }

static void advance(void *run) {
  const Run *r = run;
  stepper_advance(r->stepper, next_time(r));
}

static void advance_or_note_refusal(void *run) {
  Run *r = run;
  r->is_refused = !attempt_with_input(r->context, advance, r, &r->refusal);
}

static void save_state(void *run) {
  Run *r = run;
  const double start = MPI_Wtime(), time = time_after(&r->span, r->done);
  state_file_write(r->solution->pool, r->job->form->output_state, &r->job->discretisation,
                   &r->solution->state, stepper_rate(r->stepper), &time);
  const double end = MPI_Wtime();
  r->saved = r->done;
  r->next_saving = end + fmax(LEAST_SAVING_INTERVAL, SAVING_RATIO * (end - start));
  context_lap(r->context, &r->context->seconds.output);
}

// The initial state's frame waits for the first step, as until then the old files must stay.
static void show_start(const Run *r) {
  Constants *constants = r->job->discretisation.constants;
  stepper_bind_first_rates(r->stepper);
  job_set_time(r->job, r->span.start, constants->shift);
  rows_show_start(r->rows, stepper_previous(r->stepper), r->span.start);
  stepper_go_back(r->stepper);
}

// Bad input at the first step is an error in the form. Later it is a step that fails.
static void add_refused_step(Run *r) {
  Solution *s = r->solution;
  if (r->done == 0) fail_with(&r->refusal);
  s->outcome.converged = false;
  s->outcome.residual = NAN;
  s->outcome.reason = string_format(s->pool, "%s", r->refusal.message);
  rows_add_failure(r->rows, s->outcome.reason, next_time(r));
}

// Returns whether the run can go on.
static bool add_step(Run *r) {
  Team *team = r->context->team;
  Solution *s = r->solution;
  const Solution before = *s;
  if (!team_attempt_and_keep(team, advance_or_note_refusal, r)) {
    s->outcome = before.outcome;
    s->newton_iterations = before.newton_iterations;
    return false;
  }
  if (r->is_refused) add_refused_step(r);
  else {
    if (r->done == 0 && s->outcome.converged) show_start(r);
    rows_add_step(r->rows, s, next_time(r));
  }
  context_announce(r->context, "step %d of %d: %s", r->done + 1, r->span.count,
                   rows_last_line(r->rows));
  if (!s->outcome.converged) return false;
  r->done++;
  // So that a run which is killed can go on from near where it was.
  if (r->job->form->output_state && team_any(team, MPI_Wtime() > r->next_saving))
    team_attempt_and_keep(team, save_state, r);
  return !team->has_kept_failure;
}

static bool take_step_silently(Run *r) {
  advance(r);
  r->done += r->solution->outcome.converged;
  return r->solution->outcome.converged;
}

TimeRun study_time_steps(Context *context, Job *job, Solution *solution, RowList *rows) {
  Pool *scratch = pool_create(solution->pool);
  Run r = {context,
           job,
           solution,
           rows,
           time_span(context, job),
           .next_saving = MPI_Wtime() + LEAST_SAVING_INTERVAL};
  r.stepper = stepper_create(scratch, context, job, solution, &r.span);
  if (rows) rows_begin_steps(rows, (RunStart){r.span.start, r.span.step, r.span.is_resumed});
  while (r.done < r.span.count)
    if (!(rows ? add_step(&r) : take_step_silently(&r))) break;
  const bool is_finished = r.done == r.span.count;
  if (!is_finished) stepper_go_back(r.stepper);
  if (rows && !is_finished) rows_cut_short(rows);
  if (rows && job->form->output_state && r.saved < r.done)
    team_attempt_and_keep(context->team, save_state, &r);
  stepper_explain(r.stepper);
  pool_destroy(scratch);
  return (TimeRun){is_finished ? r.span.end : next_time(&r), r.saved > 0};
}
