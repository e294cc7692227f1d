#include "runtime/problem/complex_forms.h"

#include "compiler/model/check.h"
#include "compiler/support/file.h"
#include "runtime/data/given.h"
#include "runtime/problem/bloch.h"

#include <string.h>

// Sets of forms have a bit for each entry of "given", and this one for the job's own.
#define OWN_FORM (1U << MAX_GIVEN)

// One point of the sweep.
typedef struct {
  Context *context;
  Pool *pool;
  const Job *job;
  FormSource source;
  unsigned open, found; // the forms that may yet prove complex, and those that have
} Trial;

static json_t *document_of(Context *context, Pool *pool, const Given *given) {
  return given_document(
      pool, given,
      team_read_file(context->team, pool, given->path, "form file", MAX_DOCUMENT_BYTES));
}

static unsigned forms_with_bloch(Context *context, Pool *pool, const Form *form) {
  bool has_key = form->bloch.k || form->bloch.m;
  for (int i = 0; i < form->sweep_count; i++)
    has_key |= strncmp(form->sweeps[i].path, "bloch", strlen("bloch")) == 0;
  unsigned forms = has_key && !form->is_complex ? OWN_FORM : 0;
  for (int g = 0; g < form->given_count; g++)
    if (form->given[g].source == GIVEN_FORM && !form->given[g].space.is_complex &&
        json_object_get(document_of(context, pool, &form->given[g]), "bloch"))
      forms |= 1U << g;
  return forms;
}

// A job that is only compiled has not made its box.
static const SharedBase *mesh_of(const Trial *t, Model *model) {
  if (t->job->base) return t->job->base;
  double entities[MAX_DIM + 1];
  box_entities(&model->form->mesh, entities);
  budget_create(&t->job->program, entities, t->context->team); // which refuses a huge box
  return base_from_box(t->context, t->pool, model);
}

// A form on a surface has no mesh yet, and follows its reader.
static bool is_given_complex(const Trial *t, const Given *given, const SharedBase *base) {
  json_t *document = document_of(t->context, t->pool, given);
  const json_t *mesh = json_object_get(document, "mesh");
  if (json_object_get(mesh, "surface")) return t->job->form->is_complex || t->found & OWN_FORM;
  const FormSource source = {document, given->path, path_folder(t->pool, given->path),
                             .known_mesh = mesh && given->result ? NULL : base};
  return job_compile(t->context, t->pool, source)->form->is_complex;
}

static void try_point(void *trial) {
  Trial *t = trial;
  const Form *form = job_read_form(t->pool, t->source);
  Model *model = check_form(t->pool, form, t->job->model->dim, RZ_ABI_VERSION);
  const SharedBase *base = mesh_of(t, model);
  if (t->open & OWN_FORM && bloch_factors(t->pool, model, base->mesh).is_complex)
    t->found |= OWN_FORM;
  for (int g = 0; g < form->given_count; g++)
    if (t->open >> g & 1 && is_given_complex(t, &form->given[g], base)) t->found |= 1U << g;
}

static unsigned find_complex_forms(Context *context, const Job *job, FormSource source) {
  Trial t = {context, pool_create(job->pool), job, source, 0, 0};
  t.open = forms_with_bloch(context, t.pool, job->form);
  pool_destroy(t.pool);
  for (int point = 0; point < sweep_point_count(job->form) && t.open; point++) {
    t.pool = pool_create(job->pool);
    json_t *document = json_in_pool(t.pool, json_deep_copy(job->form->document)),
           *values = sweep_values_at(t.pool, job->form, point), *value;
    const char *path;
    json_object_del(document, "sweep");
    json_object_foreach(values, path, value) document_set(t.pool, document, path, value);
    t.source.document = document;
    Failure ignored; // the point's own job will meet it again
    attempt_with_input(context, try_point, &t, &ignored);
    t.open &= ~t.found;
    pool_destroy(t.pool);
  }
  return t.found;
}

json_t *with_complex_forms(Context *context, const Job *job, FormSource source) {
  const unsigned forms = find_complex_forms(context, job, source);
  if (!forms) return NULL;
  json_t *document = json_in_pool(job->pool, json_deep_copy(source.document));
  if (forms & OWN_FORM) document_set(job->pool, document, "complex", json_true());
  for (int g = 0; g < job->form->given_count; g++)
    if (forms >> g & 1)
      document_set(job->pool, document,
                   string_format(job->pool, "given.%s.set.complex", job->form->given[g].name),
                   json_true());
  return document;
}
