#include "runtime/api/handle.h"

#include "compiler/support/file.h"
#include "runtime/api/inputs.h"
#include "runtime/reports/json.h"
#include "runtime/reports/summary.h"
#include "runtime/reports/touchstone_file.h"
#include "runtime/studies/study.h"

#include <stdlib.h>

typedef struct {
  riesz_problem *problem;
  Task task;
  void *context;
  Pool *scratch;
} Performance;

static void run_task(void *data) {
  Performance *p = data;
  p->scratch = pool_create(p->problem->pool);
  Team *team = p->problem->context->team;
  team->has_kept_failure = false;
  context_begin_call(p->problem->context, p->scratch);
  p->task(p->problem, p->scratch, p->context);
  if (team->has_kept_failure) fail_with(&team->kept_failure);
}

riesz_status perform(riesz_problem *problem, Task task, void *context) {
  if (!problem) {
    record_error("the problem is NULL");
    return RIESZ_BAD_INPUT;
  }
  if (problem->is_at_work) {
    record_error("the problem is in the middle of another call, so its callbacks cannot use it");
    return RIESZ_BAD_INPUT;
  }
  Performance performance = {problem, task, context, NULL};
  problem->is_at_work = true;
  const riesz_status status = guarded(problem->context->team, run_task, &performance);
  problem->is_at_work = false;
  // Destroying PETSc's objects needs the other ranks.
  if (!riesz_error_is_local()) pool_destroy(performance.scratch);
  return status;
}

void replace_part(riesz_problem *problem, Pool **slot, Pool *shared) {
  Pool *holder = shared ? pool_create(problem->pool) : NULL;
  if (shared) pool_share(holder, shared);
  pool_destroy(*slot);
  *slot = holder;
}

void adopt_form(riesz_problem *problem, Pool *scratch, json_t *document, const char *name,
                const char *folder) {
  Pool *pool = pool_create_shared(scratch);
  json_in_pool(pool, json_incref(document));
  json_t *none_added = json_in_pool(pool, json_object());
  const FormSource source = {document, string_format(pool, "%s", name),
                             string_format(pool, "%s", folder),
                             .own_mesh = problem->source.own_mesh};
  team_checkpoint(problem->context->team); // no rank's form may change unless all do
  replace_part(problem, &problem->form_pool, pool);
  problem->source = source;
  problem->document = document;
  problem->added_coefficients = none_added;
  problem->job = NULL;
}

void load_form_file(riesz_problem *problem, Pool *scratch, const char *path) {
  const Text file =
      team_read_file(problem->context->team, scratch, path, "form file", MAX_DOCUMENT_BYTES);
  const char *name = string_equal(path, "-") ? "standard input" : path;
  adopt_form(problem, scratch, document_parse(scratch, file.bytes, file.length, name), name,
             path_folder(scratch, path));
}

FormSource current_source(const riesz_problem *problem) {
  if (!problem->document) fail_input("no form has been loaded");
  return problem->source;
}

static bool has_coefficient(const json_t *document, const char *name) {
  return json_object_get(json_object_get(document, "coefficients"), name) != NULL;
}

// On a copy, so that a change that fails leaves the form as it was.
void change_form(riesz_problem *problem, Pool *scratch, const char *path, const json_t *value) {
  const FormSource source = current_source(problem);
  json_t *changed = json_in_pool(scratch, json_deep_copy(source.document));
  document_set(scratch, changed, path, value);
  json_t *added = json_in_pool(scratch, json_copy(problem->added_coefficients));
  const char *name = coefficient_at_path(scratch, path);
  if (name && !has_coefficient(source.document, name))
    json_object_set_new(added, name, json_true());
  adopt_form(problem, scratch, changed, source.name, source.folder);
  json_object_update(problem->added_coefficients, added);
}

// A change that names a coefficient wrongly adds a new one, and leaves the intended one as it was.
static void warn_of_idle_coefficients(riesz_problem *problem, Pool *scratch) {
  const Form *form = problem->job->form;
  const char **used = NEW_ARRAY(scratch, const char *, form->coefficient_count), *name;
  int used_count = 0;
  json_t *unused;
  if (json_object_size(problem->added_coefficients) == 0) return;
  for (int i = 0; i < form->coefficient_count; i++)
    if (coefficient_is_used(problem->job->model, form->coefficients[i].name))
      used[used_count++] = form->coefficients[i].name;
  json_object_foreach(problem->added_coefficients, name, unused)
    if (has_coefficient(problem->document, name) && string_find(name, used, used_count) < 0)
      context_warn(problem->context,
                   "setting coefficients.%s had no effect, as %s uses no coefficient of that "
                   "name. %s",
                   name, form->name, suggestion(scratch, name, used, used_count));
}

Job *checked_job(riesz_problem *problem, Pool *scratch) {
  Context *context = problem->context;
  if (!problem->job || inputs_have_changed(context, scratch, problem->job, problem->inputs)) {
    problem->job = NULL;
    Job *job = job_check(context, scratch, current_source(problem));
    touchstone_check(scratch, context->team, job->form, problem->source.folder);
    problem->inputs = inputs_digest(context, scratch, job);
    replace_part(problem, &problem->job_pool, job->pool);
    problem->job = job;
  }
  warn_of_idle_coefficients(problem, scratch);
  return problem->job;
}

static Job *with_given_fields(riesz_problem *problem, Pool *scratch, Job *job) {
  Study study = study_create(scratch, problem->context, NULL);
  const char *lack = study_prepare(&study, scratch, job);
  if (lack) fail_input("%s: %s", job->form->name, lack);
  return job;
}

Job *prepared_job(riesz_problem *problem, Pool *scratch) {
  return with_given_fields(problem, scratch, checked_job(problem, scratch));
}

Job *linear_job(riesz_problem *problem, Pool *scratch) {
  Job *job = checked_job(problem, scratch);
  const Form *form = job->form;
  const char *key = form->residual            ? "residual"
                    : form->time.step > 0     ? "time"
                    : form->sweep_count       ? "sweep"
                    : form->accuracy.rtol > 0 ? "accuracy"
                                              : NULL;
  if (key)
    fail_input("%s: this call works on one linear system, and a form with \"%s\" is more; "
               "riesz_solve() takes it",
               form->name, key);
  return with_given_fields(problem, scratch, job);
}

void require_fields_alone(const Job *job) {
  if (job->form->global_count)
    fail_input("%s: this call needs a preconditioner of the whole system, and riesz has none for "
               "unknowns in R; riesz_solve() takes them",
               job->form->name);
}

bool report_has_results(const json_t *report) { return json_object_get(report, "seconds") != NULL; }

void report_failure(json_t *report, const char *message, riesz_status status) {
  json_object_set_new(report, "error",
                      json_pack("{so si}", "message", json_text(message), "status", status));
}

void publish_report(riesz_problem *problem, json_t *report) {
  Pool *earlier = problem->report_pool, *pool = problem->report_pool = pool_create(problem->pool);
  problem->report = report ? json_in_pool(pool, json_incref(report)) : NULL;
  problem->report_text = problem->summary = NULL;
  pool_destroy(earlier);
  if (!report) return;
  char *text = json_dumps(report, 0);
  if (!text) fail_environment("out of memory for the report");
  pool_defer(pool, free, text);
  problem->report_text = text;
  const bool is_bare = json_object_get(report, "error") && !report_has_results(report);
  problem->summary = is_bare ? "" : summarise(pool, report);
}
