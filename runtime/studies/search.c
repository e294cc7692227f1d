#include "runtime/studies/search.h"

#include "runtime/accuracy/extrapolate.h"
#include "runtime/accuracy/next_stage.h"
#include "runtime/accuracy/search_report.h"
#include "runtime/reports/json.h"
#include "runtime/reports/results.h"
#include "runtime/studies/stage_forms.h"

#include <math.h>

// A coarse stage may have no solution where a finer one has, so this many may be passed over.
enum { MOST_PASSED_STAGES = 2 };

// An eigensolver may refuse a stage with fewer DOFs than this for each vector of its block.
enum { DOFS_PER_MODE = 30 };

// Rounding may keep a solver from a tolerance under this. The stage then tries a looser one.
#define SAFE_SOLVER_RTOL 1e-8
#define LOOSENING 100.0

// One attempt at a stage.
typedef struct {
  Pool *pool;
  const Job *job; // NULL if its check failed
  Solution *solution;
  const char *shortfall; // NULL if it converged
  Failure failure;
} Trial;

typedef struct {
  Pool *pool;
  Study *study;
  const Form *form; // as it is written
  StageForms forms;
  double start;
  Team caller; // a copy of the team, with the caller's own way to interrupt

  Settings settings;     // of the stage under way
  const Solution *guess; // for that stage; may be NULL
  double least_solver_rtol;
  int passed_stages;
  Trial trial, best;

  Stages stages; // that have converged
  json_t *disturbed;
  Estimates estimates;
  const char *ending; // what cut the search short, or NULL
} Search;

// ---- One stage

static void record_stage(Search *s, double start) {
  const Solution *solution = s->trial.solution;
  const Singularities *found = solution->job->base->singularities;
  Context *context = s->study->context;
  SearchStage stage = {s->settings,
                       solution->job->budget.cells,
                       solution->job->budget.dofs,
                       .iterations = solution->outcome.iterations,
                       .edge_weight = edge_weight(solution->job),
                       .residual = solution->outcome.residual,
                       .singularities = s->forms.may_grade ? found : NULL,
                       .values = json_in_pool(s->pool, json_object())};
  // Layers that no edge has got are not worth a mention.
  if (!found || !(found->strong_count || s->settings.wraps_weak_edges)) stage.settings.layers = 0;
  report_results(s->trial.pool, context, solution, stage.values);
  stage.resolution = measure_resolution(s->trial.pool, solution);
  if (!s->stages.count) s->disturbed = disturbed_results(s->pool, context, solution);
  team_checkpoint(context->team);
  stage.seconds = team_max(context->team, MPI_Wtime() - start);
  *APPEND(s->pool, s->stages.items, s->stages.count) = stage;
  context_lap(context, &context->seconds.output);
}

static void solve_stage(void *search) {
  Search *s = search;
  Trial *trial = &s->trial;
  const double start = MPI_Wtime();
  Study study = {s->study->context, .given_solutions = s->study->given_solutions,
                 .is_in_search = true, .start = s->guess};
  Job *job =
      job_check(study.context, trial->pool, stage_source(trial->pool, &s->forms, s->settings));
  trial->job = job;
  trial->solution = study_job(&study, trial->pool, job);
  trial->shortfall = study.shortfall;
  if (!study.shortfall) record_stage(s, start);
}

static bool is_out_of_time(const Search *s) {
  return MPI_Wtime() - s->start > s->form->accuracy.max_seconds;
}

static int wants_to_stop(void *search) {
  const Search *s = search;
  return is_out_of_time(s) ||
         (s->caller.wants_to_stop && s->caller.wants_to_stop(s->caller.stop_context));
}

// Returns false if the stage fails. It prints one line at its end, in place of its solver's.
static bool attempt_stage(Search *s) {
  Context *context = s->study->context;
  Team *team = context->team;
  const Progress progress = context->progress;
  pool_destroy(s->trial.pool);
  s->trial = (Trial){.pool = pool_create(s->pool)};
  context->progress = (Progress){0};
  if (s->stages.count && isfinite(s->form->accuracy.max_seconds)) {
    team->wants_to_stop = wants_to_stop;
    team->stop_context = s;
  }
  const bool has_ended = team_attempt(team, solve_stage, s, &s->trial.failure);
  team->wants_to_stop = s->caller.wants_to_stop;
  team->stop_context = s->caller.stop_context;
  context->progress = progress;
  team->failure_is_shared = team->is_split;
  if (team->is_split) fail_with(&s->trial.failure);
  return has_ended;
}

// ---- Stages that go wrong. Each function returns whether it has found another to try.

static bool raise_degree(Search *s) {
  if (s->settings.degree + FEWEST_STAGES > greatest_degree(s->form)) return false;
  s->settings.degree++;
  return true;
}

static bool shorten_step(Search *s) {
  const Settings *last = &last_stage(s->stages)->settings;
  if (s->settings.degree <= last->degree + 1 && s->settings.layers <= last->layers + 1)
    return false;
  s->settings.degree = last->degree + 1;
  s->settings.layers = PetscMin(s->settings.layers, last->layers + 1);
  return true;
}

static void fail_again(void *failure) { fail_with(failure); }

// With no answer so far, the failure is the form's own.
static bool recover_from_failure(Search *s) {
  Team *team = s->study->context->team;
  Failure *failure = &s->trial.failure;
  if (!s->stages.count) {
    const bool is_too_coarse = failure->kind == FAILURE_INPUT && s->form->eigen_mass &&
                               team_min(team, s->trial.job ? s->trial.job->budget.dofs : INFINITY) <
                                   DOFS_PER_MODE * (s->form->eigen_count + GUARD_VECTORS);
    if (is_too_coarse && raise_degree(s)) return true;
    team->failure_is_shared = true;
    fail_with(failure);
  }
  if (failure->kind == FAILURE_INPUT && shorten_step(s)) return true;
  s->ending = string_format(s->pool, "degree %d could not be solved: %s", s->settings.degree,
                            failure->message);
  if (failure->kind != FAILURE_INTERRUPTED) return false;
  if (team_any(team, is_out_of_time(s)))
    s->ending =
        string_format(s->pool, "max_seconds, which is %g, ran out", s->form->accuracy.max_seconds);
  else team_attempt_and_keep(team, fail_again, failure);
  return false;
}

static bool recover_from_shortfall(Search *s) {
  context_announce(s->study->context, "degree %d did not converge: %s", s->settings.degree,
                   s->trial.shortfall);
  if (s->settings.solver_rtol < SAFE_SOLVER_RTOL) {
    s->least_solver_rtol = fmin(SAFE_SOLVER_RTOL, LOOSENING * s->settings.solver_rtol);
    s->settings.solver_rtol = s->least_solver_rtol;
    return true;
  }
  if (s->stages.count < FEWEST_STAGES && s->passed_stages++ < MOST_PASSED_STAGES &&
      raise_degree(s)) {
    s->guess = NULL;
    return true;
  }
  s->ending = string_format(s->pool, "the solve at degree %d did not converge: %s",
                            s->settings.degree, s->trial.shortfall);
  return false;
}

// Returns whether there is a new best solution.
static bool run_stage(Search *s) {
  for (;;) {
    const bool has_ended = attempt_stage(s);
    if (has_ended && !s->trial.shortfall) break;
    if (!(has_ended ? recover_from_shortfall(s) : recover_from_failure(s))) return false;
  }
  pool_destroy(s->best.pool);
  s->best = s->trial;
  s->trial.pool = NULL;
  s->guess = s->best.solution;
  return true;
}

// ---- The search

static bool has_open_goal(Estimates estimates) {
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (e->is_goal && e->verdict == VERDICT_OPEN) return true;
  return false;
}

// A stage takes at least as long for each DOF as the last did.
static bool fit_into_time(Search *s) {
  const SearchStage *last = last_stage(s->stages);
  const double elapsed = team_max(s->study->context->team, MPI_Wtime() - s->start),
               growth = (double)s->settings.degree / last->settings.degree,
               needed = last->seconds * pow(growth, s->best.job->model->dim);
  if (elapsed + needed <= s->form->accuracy.max_seconds) return true;
  if (shorten_step(s)) return fit_into_time(s);
  s->ending = string_format(s->pool,
                            "max_seconds is %g, and after %.3g s degree %d would take about %.3g s",
                            s->form->accuracy.max_seconds, elapsed, s->settings.degree, needed);
  return false;
}

static bool choose_next_stage(Search *s) {
  if (!next_settings(s->pool, s->best.job, s->stages, s->estimates, &s->settings)) {
    s->ending = string_format(s->pool, "the degree is at its limit of %d", s->settings.degree);
    return false;
  }
  s->settings.solver_rtol = fmax(s->settings.solver_rtol, s->least_solver_rtol);
  return fit_into_time(s);
}

static void run_search(Search *s) {
  while (run_stage(s)) {
    s->estimates = estimate_errors(s->pool, s->best.job->model, s->stages, s->disturbed);
    context_announce(s->study->context, "%s", stage_in_words(s->pool, s->stages, s->estimates));
    if (!has_open_goal(s->estimates) || !choose_next_stage(s)) return;
  }
}

// Returns why the goal is missed, or NULL.
static const char *add_findings(const Search *s) {
  Context *context = s->study->context;
  Solution *best = s->best.solution;
  const char *shortfall =
      describe_missed_goals(context->call_pool, s->form, s->estimates, s->ending);
  json_t *changes = stage_changes(s->pool, &s->forms, last_stage(s->stages)->settings);
  best->search = json_in_pool(
      best->pool, json_pack("{so so}", "estimates", estimates_as_json(s->form, s->estimates),
                            "accuracy", search_as_json(s->form, s->stages, changes, !shortfall)));
  if (shortfall) json_object_set_new(best->search, "converged", json_false());
  if (shortfall && s->study->rows) json_object_set_new(best->search, "error", json_text(shortfall));
  add_search_choices(&best->choices, s->stages, s->estimates);
  warn_of_what_estimates_omit(context, best->job, s->estimates);
  return shortfall;
}

Solution *study_to_accuracy(Study *study, Pool *holder, Job *job, FormSource source) {
  if (job->form->accuracy.rtol == 0) return study_job(study, holder, job);
  Pool *pool = pool_create(holder);
  Search s = {.pool = pool,
              .study = study,
              .form = job->form,
              .forms = stage_forms_create(pool, study->context, job, source),
              .start = MPI_Wtime(),
              .caller = *study->context->team,
              .settings = first_settings(pool, job->form),
              .guess = job->form->residual ? study->neighbour : NULL};
  run_search(&s);
  Solution *solution = s.stages.count ? s.best.solution : s.trial.solution;
  study->shortfall = s.stages.count ? add_findings(&s) : s.trial.shortfall;
  pool_share(holder, solution->pool);
  pool_destroy(pool);
  study_add_row(study, solution);
  return solution;
}
