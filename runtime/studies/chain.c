#include "runtime/studies/chain.h"

#include "compiler/support/file.h"
#include "runtime/operators/blame.h"
#include "runtime/time/span.h"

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

Job *chain_job(Context *context, Pool *holder, const Job *job, int given) {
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
  if (job->form->time.step > 0) time_span(context, job);
  for (int i = 0; i < job->form->given_count; i++)
    if (job->form->given[i].source == GIVEN_FORM)
      chain_check(context, pool, chain_job(context, pool, job, i));
}
