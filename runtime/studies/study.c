#include "runtime/studies/study.h"

#include "runtime/data/state_file.h"
#include "runtime/newton/steady.h"
#include "runtime/parallel/events.h"
#include "runtime/studies/chain.h"
#include "runtime/studies/modes.h"
#include "runtime/studies/sweep.h"
#include "runtime/time/time_steps.h"

#define GIVEN_SOLUTIONS_BYTES 512e6

Study study_create(Pool *pool, Context *context, const Solution *earlier) {
  return (Study){context, recent_create(pool, MAX_GIVEN, GIVEN_SOLUTIONS_BYTES),
                 .earlier = earlier};
}

const char *describe_shortfall(Pool *pool, const Solution *s) {
  const Outcome *outcome = &s->outcome;
  if (s->job->model->is_nonlinear)
    return string_format(pool, "after %d Newton steps: %s", s->newton_iterations, outcome->reason);
  return string_format(pool, "the residual is %.2e after %d iterations; %s", outcome->residual,
                       outcome->iterations, outcome->reason);
}

static void solve_once(const Study *study, Job *job, Solution *s) {
  Context *context = study->context;
  const double earlier_flops = flops_so_far();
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

Solution *study_job(Study *study, Pool *holder, Job *job) {
  Pool *pool = pool_create_shared(holder), *call = study->context->call_pool;
  const char *lack = chain_prepare(study, call, job), *when = "";
  Solution *s = solution_create(study->context, pool, job);
  if (lack) s->outcome = (Outcome){.residual = 1, .reason = string_format(pool, "%s", lack)};
  else if (job->form->time.step > 0)
    when = string_format(pool, "in the step to t = %g, ",
                         study_time_steps(study->context, job, s, study->rows));
  else solve_once(study, job, s);
  if (lack || !*when) study_add_row(study, s);
  if (!s->outcome.converged)
    study->shortfall = lack ? lack : string_format(call, "%s%s", when, describe_shortfall(pool, s));
  return s;
}

Solution *study_form(Study *study, Pool *pool, Job *job, FormSource source) {
  const Form *form = job->form;
  if (form->sweep_count || form->time.step > 0) study->rows = rows_create(pool, study->context);
  Solution *s =
      form->sweep_count ? study_sweep(study, pool, job, source) : study_job(study, pool, job);
  form = s->job->form;
  if (form->output_state && form->time.step == 0 && s->outcome.converged)
    state_file_write(pool, form->output_state, &s->job->discretisation, &s->state, NULL);
  context_lap(study->context, &study->context->seconds.output);
  return s;
}
