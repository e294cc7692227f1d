#include "runtime/studies/search.h"

#include "runtime/accuracy/next_stage.h"
#include "runtime/accuracy/search_report.h"
#include "runtime/reports/json.h"
#include "runtime/reports/results.h"
#include "runtime/studies/chain.h"

#include <math.h>

// A coarse stage may have no solution where a finer one has, so this many may fail at the start.
enum { MOST_FAILED_STARTS = 2 };

// Rounding may keep a solver from a tolerance under this. The stage then tries a looser one.
#define SAFE_SOLVER_RTOL 1e-8
#define LOOSENING 100.0

typedef struct {
  Pool *pool;
  Study *study;
  const Form *form; // as it is written
  FormSource source;
  double start, deadline;
  int (*wants_to_stop)(void *context); // the caller's
  void *stop_context;

  // The paths under which the form and its given forms have their keys: "", "given.V.set." and so
  // on.
  const char **prefixes;
  int prefix_count;
  bool reads_state; // one of those forms does, which ties the chain to its mesh

  Settings settings; // of the stage under way
  double least_solver_rtol;
  Pool *trial_pool; // holds that stage's solution
  Solution *trial;
  const char *trial_shortfall;

  Stages stages; // that have converged
  Pool *best_pool;
  Solution *best;
  json_t *disturbed;
  Estimates estimates;
  const char *ending; // what cut the search short, or NULL
} Search;

// ---- The forms of the stages

// The error of a given form counts too, so the whole chain is solved at each stage's degree.
static void list_chain(Search *s, const Job *job, const char *prefix) {
  Context *context = s->study->context;
  const Form *form = job->form;
  if (form->quadrature.count)
    fail_input("%s: it raises the degree, so %s cannot fix quadrature.points",
               s->form->accuracy.place, form->name);
  *APPEND(s->pool, s->prefixes, s->prefix_count) = prefix;
  for (int g = 0; g < form->given_count; g++) {
    s->reads_state |= form->given[g].source == GIVEN_STATE;
    if (form->given[g].source != GIVEN_FORM) continue;
    Pool *scratch = pool_create(s->pool);
    list_chain(s, job_compile(context, scratch, chain_source(context, scratch, job, g)),
               string_format(s->pool, "%sgiven.%s.set.", prefix, form->given[g].name));
    pool_destroy(scratch);
  }
}

// The changes of the form that give a stage's degree and mesh, by their paths.
static json_t *changes_for(Pool *pool, const Search *s, Settings settings) {
  json_t *changes = json_in_pool(pool, json_object());
  for (int i = 0; i < s->prefix_count; i++)
    json_object_set_new(changes, string_format(pool, "%sdegree", s->prefixes[i]),
                        json_integer(settings.degree));
  if (s->reads_state || 1) return changes; // GRADE
  json_t *grade = json_add_object(changes, "mesh.grade");
  json_object_set_new(grade, "layers", json_integer(settings.layers));
  if (settings.wraps_weak_edges) json_object_set_new(grade, "edges", json_string("all"));
  if (json_object_size(settings.toward)) json_object_set(grade, "toward", settings.toward);
  return changes;
}

static FormSource source_of_stage(const Search *s) {
  Pool *pool = s->trial_pool;
  FormSource source = s->source;
  json_t *document = json_in_pool(pool, json_deep_copy(s->form->document)), *value;
  json_t *changes = changes_for(pool, s, s->settings);
  const char *path;
  json_object_foreach(changes, path, value) document_set(pool, document, path, value);
  for (int i = 0; i < s->prefix_count; i++)
    document_set(pool, document, string_format(pool, "%ssolver.rtol", s->prefixes[i]),
                 json_in_pool(pool, json_real(s->settings.solver_rtol)));
  source.document = document;
  return source;
}

// ---- One stage

static void record_stage(Search *s, double seconds) {
  const Solution *solution = s->trial;
  Context *context = s->study->context;
  SearchStage stage = {s->settings,
                       solution->job->budget.cells,
                       solution->job->budget.dofs,
                       .iterations = solution->outcome.iterations,
                       .residual = solution->outcome.residual,
                       .has_singular_edges = false, // SING
                       .values = json_in_pool(s->pool, json_object())};
  report_results(s->trial_pool, context, solution, stage.values);
  stage.resolution = measure_resolution(s->trial_pool, solution);
  if (s->stages.count) stage.steepness = last_stage(s->stages)->steepness;
  else s->disturbed = disturbed_results(s->pool, context, solution);
  for (int i = 0; s->stages.count && i < last_stage(s->stages)->resolution.skin_count; i++)
    stage.steepness = last_stage(s->stages)->resolution.skins[i].steepness;
  stage.seconds = team_max(context->team, MPI_Wtime() - seconds);
  team_checkpoint(context->team);
  *APPEND(s->pool, s->stages.items, s->stages.count) = stage;
  context_lap(context, &context->seconds.output);
}

static void solve_stage(void *search) {
  Search *s = search;
  const Study *outer = s->study;
  const double start = MPI_Wtime();
  Study study = {outer->context, .given_solutions = outer->given_solutions, .is_in_search = true,
                 .start = s->best ? s->best : outer->neighbour};
  Job *job = job_check(study.context, s->trial_pool, source_of_stage(s));
  s->trial = study_job(&study, s->trial_pool, job);
  s->trial_shortfall = study.shortfall;
  if (!study.shortfall) record_stage(s, start);
}

static int is_past_deadline(void *search) {
  const Search *s = search;
  return MPI_Wtime() > s->deadline || (s->wants_to_stop && s->wants_to_stop(s->stop_context));
}

static void fail_again(void *failure) { fail_with(failure); }

// Returns false if the stage is refused or stopped. A failure of the first stage is the form's.
// Each stage prints one line, in place of its solver's.
static bool attempt_stage(Search *s) {
  Context *context = s->study->context;
  Team *team = context->team;
  const Progress progress = context->progress;
  pool_destroy(s->trial_pool);
  s->trial_pool = pool_create(s->pool);
  context->progress = (Progress){0};
  if (s->best && isfinite(s->deadline)) {
    team->wants_to_stop = is_past_deadline;
    team->stop_context = s;
  }
  Failure failure;
  const bool has_ended = team_attempt(team, solve_stage, s, &failure);
  team->wants_to_stop = s->wants_to_stop;
  team->stop_context = s->stop_context;
  context->progress = progress;
  if (has_ended) return true;
  team->failure_is_shared = !s->best || team->is_split;
  if (team->failure_is_shared) fail_with(&failure);
  s->ending = string_format(s->pool, "degree %d could not be solved: %s", s->settings.degree,
                            failure.message);
  if (failure.kind != FAILURE_INTERRUPTED) return false;
  if (team_any(team, MPI_Wtime() > s->deadline))
    s->ending =
        string_format(s->pool, "max_seconds, which is %g, ran out", s->form->accuracy.max_seconds);
  else team_attempt_and_keep(team, fail_again, &failure);
  return false;
}

// Returns whether there is a new best solution.
static bool run_stage(Search *s) {
  for (int failures = 0; attempt_stage(s);) {
    if (!s->trial_shortfall) {
      pool_destroy(s->best_pool);
      s->best_pool = s->trial_pool;
      s->best = s->trial;
      s->trial_pool = NULL;
      return true;
    }
    context_announce(s->study->context, "degree %d did not converge: %s", s->settings.degree,
                     s->trial_shortfall);
    if (s->settings.solver_rtol < SAFE_SOLVER_RTOL) {
      s->settings.solver_rtol = s->least_solver_rtol =
          fmin(SAFE_SOLVER_RTOL, LOOSENING * s->settings.solver_rtol);
    } else if (!s->best && failures++ < MOST_FAILED_STARTS &&
               s->settings.degree + 1 < greatest_degree(s->form)) {
      s->settings.degree++;
    } else {
      s->ending = string_format(s->pool, "the solve at degree %d did not converge: %s",
                                s->settings.degree, s->trial_shortfall);
      break;
    }
  }
  return false;
}

// ---- The search

static bool has_open_goal(Estimates estimates) {
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (e->is_goal && e->verdict == VERDICT_OPEN) return true;
  return false;
}

// A stage takes at least as long for each DOF as the last did.
static bool has_time_for_stage(Search *s) {
  const SearchStage *last = last_stage(s->stages);
  const double elapsed = team_max(s->study->context->team, MPI_Wtime() - s->start),
               growth = (double)s->settings.degree / last->settings.degree,
               needed = last->seconds * pow(growth, s->best->job->model->dim);
  if (elapsed + needed <= s->form->accuracy.max_seconds) return true;
  s->ending = string_format(s->pool,
                            "max_seconds is %g, and after %.3g s degree %d would take about %.3g s",
                            s->form->accuracy.max_seconds, elapsed, s->settings.degree, needed);
  return false;
}

static bool choose_next_stage(Search *s) {
  if (!next_settings(s->pool, s->best->job, s->stages, s->estimates, &s->settings)) {
    s->ending = string_format(s->pool, "the degree is at its limit of %d", s->settings.degree);
    return false;
  }
  s->settings.solver_rtol = fmax(s->settings.solver_rtol, s->least_solver_rtol);
  return has_time_for_stage(s);
}

static void run_search(Search *s) {
  while (run_stage(s)) {
    s->estimates = estimate_errors(s->pool, s->form, s->stages, s->disturbed);
    context_announce(s->study->context, "%s", stage_in_words(s->pool, s->stages, s->estimates));
    if (!has_open_goal(s->estimates) || !choose_next_stage(s)) return;
  }
}

// NULL if all goals are met.
static const char *describe_shortfall_of_search(Pool *pool, const Search *s) {
  enum { MOST_NAMED = 5 };
  Text out = text_create(pool);
  int missed = 0;
  for (const Estimate *e = s->estimates.items; e < s->estimates.items + s->estimates.count; e++)
    if (!is_satisfied(e) && missed++ < MOST_NAMED)
      text_printf(&out, "%s%s", out.length ? "; " : "", describe_missed_goal(pool, e));
  if (!missed) return NULL;
  if (missed > MOST_NAMED) text_printf(&out, "; and %d more", missed - MOST_NAMED);
  return string_format(pool, "accuracy.rtol %g is not met at degree %d: %s%s%s",
                       s->form->accuracy.rtol, last_stage(s->stages)->settings.degree, out.bytes,
                       s->ending ? ". The search ended as " : "", s->ending ? s->ending : "");
}

static void warn_of_limits(const Search *s) {
  Context *context = s->study->context;
  const char *place = s->form->accuracy.place;
  for (const Estimate *e = s->estimates.items; e < s->estimates.items + s->estimates.count; e++)
    if (e->is_goal && e->verdict == VERDICT_ZERO)
      context_warn(context,
                   "%s: %s cannot be told from zero, so its error is held against the size of its "
                   "terms; see its estimate",
                   place, estimate_label(s->pool, e));
  // FACETS
}

static void add_findings(const Search *s, const char *shortfall) {
  Solution *best = s->best;
  json_t *changes = changes_for(s->pool, s, last_stage(s->stages)->settings);
  best->search = json_in_pool(
      best->pool, json_pack("{so so}", "estimates", estimates_as_json(s->form, s->estimates),
                            "accuracy", search_as_json(s->form, s->stages, changes, !shortfall)));
  if (shortfall) json_object_set_new(best->search, "converged", json_false());
  if (shortfall && s->study->rows) json_object_set_new(best->search, "error", json_text(shortfall));
  add_search_choices(&best->choices, s->stages, s->estimates);
  warn_of_limits(s);
}

Solution *study_to_accuracy(Study *study, Pool *holder, Job *job, FormSource source) {
  if (job->form->accuracy.rtol == 0) return study_job(study, holder, job);
  Context *context = study->context;
  if (context->policy == KERNELS_FILE)
    fail_input("%s: a search chooses its degrees as it goes, so it cannot use kernels that were "
               "made ahead of time",
               job->form->accuracy.place);
  Pool *pool = pool_create(holder);
  const double start = MPI_Wtime();
  Search s = {pool,
              study,
              job->form,
              source,
              start,
              start + job->form->accuracy.max_seconds,
              context->team->wants_to_stop,
              context->team->stop_context,
              .settings = first_settings(pool, job)};
  list_chain(&s, job, "");
  run_search(&s);
  Solution *solution = s.best ? s.best : s.trial;
  study->shortfall =
      s.best ? describe_shortfall_of_search(context->call_pool, &s) : s.trial_shortfall;
  if (s.best) add_findings(&s, study->shortfall);
  pool_share(holder, solution->pool);
  pool_destroy(pool);
  study_add_row(study, solution);
  return solution;
}
