#include "runtime/studies/chain.h"

#include "compiler/support/file.h"
#include "runtime/data/given.h"
#include "runtime/operators/blame.h"

FormSource chain_source(Context *context, Pool *pool, const Job *job, int given) {
  const char *path = job->form->given[given].path;
  const Text file = team_read_file(context->team, pool, path, "form file", MAX_DOCUMENT_BYTES);
  json_t *document = document_parse(pool, file.bytes, file.length, path);
  if (json_object_get(document, "sweep"))
    fail_input("%s: %s has a \"sweep\", and so more than one solution",
               job->form->given[given].place, path);
  const bool takes_mesh = job->has_own_mesh || !json_object_get(document, "mesh");
  if (takes_mesh && !job->base)
    document_set(pool, document, "mesh", json_object_get(job->form->document, "mesh"));
  document_set(pool, document, "mesh.refine",
               json_in_pool(pool, json_integer(job->form->mesh.refine)));
  return (FormSource){document, path, path_folder(pool, path), job->has_own_mesh ? job->base : NULL,
                      takes_mesh ? job->base : NULL};
}

static Job *chain_job(Context *context, Pool *holder, const Job *job, int given) {
  return job_check(context, holder, chain_source(context, holder, job, given));
}

// A solve finds a fault in the load by its kernel, so only a check takes this quick look.
static void check_load(Pool *pool, const Job *job) {
  if (job->form->linear && !job->form->residual)
    blame_integrand(pool, job->discretisation.constants, job->model->linear, WALK_SOME,
                    job->form->linear->place);
}

void chain_check(Context *context, Pool *pool, const Job *job) {
  check_load(pool, job);
  for (int i = 0; i < job->form->given_count; i++)
    if (job->form->given[i].source == GIVEN_FORM)
      chain_check(context, pool, chain_job(context, pool, job, i));
}

// A form is solved once in a study, however many forms or points read it.
static const Solution *solve_given(Study *study, Pool *holder, const Job *job, int given) {
  Digest key = job->base->key;
  digest_add_string(&key, job->form->given[given].path);
  digest_add_number(&key, job->form->mesh.refine);
  const Solution *solution = recent_find(study->given_solutions, key, holder);
  if (solution) return solution;
  Study inner = {study->context, .given_solutions = study->given_solutions};
  context_announce(study->context, "solving %s, for \"%s\"", job->form->given[given].path,
                   job->form->given[given].name);
  Solution *solved = study_job(&inner, holder, chain_job(study->context, holder, job, given));
  if (solved->warning) context_warn(study->context, "%s", solved->warning);
  recent_add(study->given_solutions, key, solved->pool, solved, solved->job->budget.solution_bytes);
  return solved;
}

const char *chain_prepare(Study *study, Pool *holder, Job *job) {
  job_prepare(study->context, job);
  if (job->has_given_fields) return NULL;
  for (int i = 0; i < job->form->given_count; i++) {
    const Given *given = &job->form->given[i];
    if (given->source != GIVEN_FORM) continue;
    Pool *scratch = pool_create(holder);
    const Solution *s = solve_given(study, scratch, job, i);
    if (!s->outcome.converged)
      return string_format(holder, "it needs \"%s\" from %s, which did not converge: %s",
                           given->name, given->path, s->outcome.reason);
    take_given_solution(job->discretisation.constants->knowns, i, s->job->form, &s->state);
    pool_destroy(scratch);
  }
  if (job->form->given_count && !job->form->residual) job_survey(study->context, job);
  job->has_given_fields = true;
  return NULL;
}
