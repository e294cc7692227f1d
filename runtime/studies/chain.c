#include "runtime/studies/chain.h"

#include "compiler/model/settings.h"
#include "compiler/support/file.h"
#include "runtime/data/given.h"
#include "runtime/mesh/building/surface.h"
#include "runtime/operators/blame.h"
#include "runtime/time/span.h"

#include <stdlib.h>

static bool gives_a_field(const Form *form, const char *path) {
  for (const Given *given = form->given; given < form->given + form->given_count; given++)
    if (!given->result && string_equal(given->path, path)) return true;
  return false;
}

// A job that is only compiled has not made its box.
static const SharedBase *surface_mesh(Context *context, Pool *pool, const Job *job,
                                      json_t *document, FormSource source) {
  if (job->form->mesh.surface_count) return job->base;
  const Form *other =
      form_read_with_given(pool, document, source.name, source.folder, read_given_space, NULL);
  const SharedBase *whole = job->base ? job->base : base_from_box(context, pool, job->model),
                   *base = base_of_surface(context, pool, whole, &other->mesh);
  const Surface *surface = base->mesh->surface;
  place_settings(pool, document, surface->origin, surface->axes[0], surface->axes[1]);
  return base;
}

FormSource chain_source(Context *context, Pool *pool, const Job *job, int given) {
  const char *path = job->form->given[given].path;
  const Text file = team_read_file(context->team, pool, path, "form file", MAX_DOCUMENT_BYTES);
  json_t *document = given_document(pool, &job->form->given[given], file);
  FormSource source = {document, path, .folder = path_folder(pool, path)};
  const json_t *mesh = json_object_get(document, "mesh"),
               *surface = json_object_get(mesh, "surface");
  const bool is_on_surface = surface && !json_is_null(surface),
             has_fields = gives_a_field(job->form, path),
             takes_mesh = !mesh || is_on_surface || (job->has_own_mesh && has_fields);
  if (is_on_surface) source.known_mesh = surface_mesh(context, pool, job, document, source);
  else if (takes_mesh && job->base) source.known_mesh = job->base;
  else if (takes_mesh)
    document_set(pool, document, "mesh", json_object_get(job->form->document, "mesh"));
  if (takes_mesh && job->has_own_mesh) source.own_mesh = job->base;
  if (takes_mesh || has_fields) source.reader_mesh = job->base;
  if (takes_mesh || has_fields)
    document_set(pool, document, "mesh.refine",
                 json_in_pool(pool, json_integer(job->form->mesh.refine)));
  return source;
}

Digest chain_key(const Job *job, FormSource source) {
  Digest key = source.known_mesh ? source.known_mesh->key : job->base->key;
  char *text = json_dumps(source.document, JSON_COMPACT | JSON_SORT_KEYS);
  if (!text) fail_environment("out of memory while handling JSON");
  digest_add_string(&key, source.name);
  digest_add_string(&key, text);
  free(text);
  return key;
}

// A setting that names a coefficient wrongly adds a new one, and leaves the intended one as it was.
static void warn_of_idle_settings(Context *context, Pool *pool, const Given *given,
                                  const Job *other) {
  const char *path;
  json_t *value;
  json_object_foreach(given->set, path, value) {
    const char *name = coefficient_at_path(pool, path);
    if (name && !json_is_null(value) && !coefficient_is_used(other->model, name))
      context_warn(context, "%s.set: %s has no effect, as %s uses no coefficient named \"%s\"",
                   given->place, path, given->path, name);
  }
}

static void warn_of_idle_conditions(Context *context, Pool *pool, const Job *job) {
  const BaseMesh *base = job->base->mesh;
  for (int d = 0; d < job->form->dirichlet_count; d++) {
    const Dirichlet *condition = &job->form->dirichlet[d];
    bool holds = !condition->on_count;
    for (const Region *on = condition->on; on < condition->on + condition->on_count; on++)
      holds |= string_equal(on->name, "boundary") ||
               base->groups[find_group(pool, base, on, false)].members;
    if (!holds)
      context_warn(context, "%s: the condition holds nothing, as \"%s\" does not meet %s",
                   condition->on->place, condition->on->name, base->name);
  }
}

Job *chain_job(Context *context, Pool *holder, const Given *given, FormSource source) {
  Job *job = job_check(context, holder, source);
  warn_of_idle_settings(context, holder, given, job);
  if (job->base->mesh->surface) warn_of_idle_conditions(context, holder, job);
  return job;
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
      chain_check(
          context, pool,
          chain_job(context, pool, &job->form->given[i], chain_source(context, pool, job, i)));
}
