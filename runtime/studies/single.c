#include "runtime/studies/single.h"

#include "runtime/accuracy/carry.h"
#include "runtime/data/state_file.h"
#include "runtime/newton/steady.h"
#include "runtime/parallel/events.h"
#include "runtime/studies/given_solution.h"
#include "runtime/studies/modes.h"
#include "runtime/time/time_steps.h"

// A sweep may come back to the ports' modes at each of its frequencies.
enum { KEPT_GIVEN_SOLUTIONS = 256 };
#define GIVEN_SOLUTIONS_BYTES 512e6

Study study_create(Pool *pool, Context *context, const Solution *earlier) {
  return (Study){context, recent_create(pool, KEPT_GIVEN_SOLUTIONS, GIVEN_SOLUTIONS_BYTES),
                 .earlier = earlier};
}

const char *describe_shortfall(Pool *pool, const Solution *s) {
  const Outcome *outcome = &s->outcome;
  if (isnan(outcome->residual) && s->job->form->time.step > 0) return outcome->reason;
  if (s->job->model->is_nonlinear || s->job->form->time.rtol > 0)
    return string_format(pool, "after %d Newton steps: %s", s->newton_iterations, outcome->reason);
  return string_format(pool, "the residual is %.2e after %d iterations; %s", outcome->residual,
                       outcome->iterations, outcome->reason);
}

static Solution *solve_for_reader(void *outer_study, Pool *holder, Job *job) {
  const Study *outer = outer_study;
  Study inner = {outer->context, .given_solutions = outer->given_solutions,
                 .is_in_search = outer->is_in_search};
  if (job->form->accuracy.rtol > 0 && !outer->is_in_search)
    context_warn(outer->context,
                 "%s: it has no effect in a given form, which is solved at degree %d; put it in "
                 "the last form of the chain",
                 job->form->accuracy.place, job->form->degree);
  return study_job(&inner, holder, job);
}

const char *study_prepare(Study *study, Pool *holder, Job *job) {
  job_prepare(study->context, job);
  if (job->has_given_fields) return NULL;
  const GivenSolver solver = {study->context, study->given_solutions, solve_for_reader, study};
  for (int i = 0; i < job->form->given_count; i++) {
    const char *lack = job->form->given[i].source == GIVEN_FORM
                           ? pass_given_solution(&solver, holder, job, i)
                           : NULL;
    if (lack) return lack;
  }
  if (job->model->known_count && !job->form->residual) job_survey(study->context, job);
  job->has_given_fields = true;
  return NULL;
}

static void solve_once(const Study *study, Job *job, Solution *s) {
  Context *context = study->context;
  const double earlier_flops = flops_so_far();
  // A factor has no use for a guess.
  if (study->start &&
      (s->strategy != STRATEGY_DIRECT || job->form->residual || job->form->eigen_mass))
    carry_over(study->start, s);
  if (job->form->eigen_mass) study_modes(context, s);
  else if (job->form->residual) study_newton(context, job, s, study->neighbour, study->earlier);
  else if (!study->sequence) study_linear(context, s, study->earlier, NULL);
  else {
    sequence_set_operator(study->sequence, job, s->spaces);
    sequence_solve_form(study->sequence, s, study->earlier);
  }
  s->flops = team_sum(context->team, flops_so_far() - earlier_flops);
}

void study_add_row(const Study *study, const Solution *s) {
  if (!study->rows) return;
  rows_add(study->rows, s);
  context_announce(study->context, "%s", rows_last_line(study->rows));
}

static void step_in_time(Study *study, Job *job, Solution *s) {
  Context *context = study->context;
  const TimeRun run = study_time_steps(context, job, s, study->rows);
  if (run.is_saved)
    study->saved_state = string_format(context->call_pool, "%s", job->form->output_state);
  if (!s->outcome.converged && s->outcome.reason)
    study->shortfall = string_format(context->call_pool, "in the step to t = %g, %s", run.time,
                                     describe_shortfall(s->pool, s));
}

Solution *study_job(Study *study, Pool *holder, Job *job) {
  Pool *pool = pool_create_shared(holder), *call = study->context->call_pool;
  const char *lack = study_prepare(study, call, job);
  Solution *s = solution_create(study->context, pool, job);
  if (!lack && job->form->time.step > 0) {
    step_in_time(study, job, s);
    return s;
  }
  if (lack) s->outcome = (Outcome){.residual = 1, .reason = string_format(pool, "%s", lack)};
  else solve_once(study, job, s);
  study_add_row(study, s);
  if (!s->outcome.converged) study->shortfall = lack ? lack : describe_shortfall(call, s);
  return s;
}

static void write_state(void *solution) {
  const Solution *s = *(const Solution **)solution;
  state_file_write(s->pool, s->job->form->output_state, &s->job->discretisation, &s->state, NULL,
                   NULL);
}

void study_save_state(Study *study, const Solution *s) {
  Context *context = study->context;
  const Form *form = s->job->form;
  if (form->output_state && form->time.step == 0 && s->outcome.converged &&
      team_attempt_and_keep(context->team, write_state, (void *)&s))
    study->saved_state = string_format(context->call_pool, "%s", form->output_state);
  context_lap(context, &context->seconds.output);
}
