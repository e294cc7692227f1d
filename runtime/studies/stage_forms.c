#include "runtime/studies/stage_forms.h"

#include "runtime/linear/load.h"
#include "runtime/reports/json.h"
#include "runtime/studies/chain.h"

static bool reads_previous(const Job *job) {
  bool reads = load_lacks_previous(&(Solution){.job = job}, NULL);
  for (int k = 0; k < job->model->known_count; k++)
    reads |= job->model->knowns[k].role == KNOWN_PREVIOUS;
  return reads;
}

static void list_chain(Pool *pool, Context *context, StageForms *forms, const Job *job,
                       const char *prefix) {
  const Form *form = job->form;
  if (form->quadrature.count)
    fail_input("%s: it raises the degree, so %s cannot fix quadrature.points",
               forms->form->accuracy.place, form->name);
  *APPEND(pool, forms->prefixes, forms->prefix_count) = prefix;
  for (int g = 0; g < form->given_count; g++) {
    forms->may_grade &= form->given[g].source != GIVEN_STATE;
    if (form->given[g].source != GIVEN_FORM) continue;
    Pool *scratch = pool_create(pool);
    list_chain(pool, context, forms,
               job_compile(context, scratch, chain_source(context, scratch, job, g)),
               string_format(pool, "%sgiven.%s.set.", prefix, form->given[g].name));
    pool_destroy(scratch);
  }
}

StageForms stage_forms_create(Pool *pool, Context *context, const Job *job, FormSource source) {
  const char *place = job->form->accuracy.place;
  if (context->policy == KERNELS_FILE)
    fail_input("%s: a search chooses its degrees as it goes, so it cannot use kernels that were "
               "made ahead of time",
               place);
  if (reads_previous(job))
    fail_input("%s: it changes the spaces from solve to solve, so the form cannot read previous()",
               place);
  StageForms forms = {job->form, source, .may_grade = true};
  list_chain(pool, context, &forms, job, "");
  return forms;
}

json_t *stage_changes(Pool *pool, const StageForms *forms, Settings settings) {
  json_t *changes = json_in_pool(pool, json_object());
  for (int i = 0; i < forms->prefix_count; i++)
    json_object_set_new(changes, string_format(pool, "%sdegree", forms->prefixes[i]),
                        json_integer(settings.degree));
  if (!forms->may_grade) return changes;
  json_t *grade = json_add_object(changes, "mesh.grade");
  json_object_set_new(grade, "layers", json_integer(settings.layers));
  if (settings.wraps_weak_edges) json_object_set_new(grade, "edges", json_string("all"));
  if (json_object_size(settings.toward)) json_object_set(grade, "toward", settings.toward);
  return changes;
}

FormSource stage_source(Pool *pool, const StageForms *forms, Settings settings) {
  json_t *document = json_in_pool(pool, json_deep_copy(forms->form->document)), *value;
  json_t *changes = stage_changes(pool, forms, settings);
  const char *path;
  json_object_foreach(changes, path, value) document_set(pool, document, path, value);
  for (int i = 0; i < forms->prefix_count; i++)
    document_set(pool, document, string_format(pool, "%ssolver.rtol", forms->prefixes[i]),
                 json_in_pool(pool, json_real(settings.solver_rtol)));
  FormSource source = forms->source;
  source.document = document;
  return source;
}
