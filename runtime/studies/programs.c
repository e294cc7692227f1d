#include "runtime/studies/programs.h"

#include "runtime/studies/chain.h"

static void add_program(Pool *pool, Programs *programs, const Program *program) {
  for (const Program *p = programs->items; p < programs->items + programs->count; p++)
    if (p->model->form->degree == program->model->form->degree &&
        p->geometry_degree == program->geometry_degree &&
        string_equal(p->form_digest.hex, program->form_digest.hex))
      return;
  *APPEND(pool, programs->items, programs->count) = *program;
}

// Kernels read a coefficient's number when they run, so one such value stands for all.
static void list_points(Context *context, Pool *pool, FormSource source, const Form *form, int axis,
                        Programs *programs) {
  if (axis == form->sweep_count) {
    list_programs(context, pool, source, programs);
    return;
  }
  const Sweep *sweep = &form->sweeps[axis];
  bool has_number = false;
  for (size_t i = 0; i < json_array_size(sweep->values); i++) {
    const json_t *value = json_array_get(sweep->values, i);
    const bool is_number = coefficient_at_path(pool, sweep->path) && json_is_number(value);
    if (is_number && has_number) continue;
    has_number |= is_number;
    json_t *document = json_in_pool(pool, json_deep_copy(source.document));
    json_object_del(document, "sweep");
    document_set(pool, document, sweep->path, value);
    FormSource point = source;
    point.document = document;
    list_points(context, pool, point, form, axis + 1, programs);
  }
}

void list_programs(Context *context, Pool *pool, FormSource source, Programs *programs) {
  const Job *job = job_compile(context, pool, source);
  if (job->form->accuracy.rtol > 0)
    fail_input("%s: a search chooses its degrees as it goes, so its kernels cannot be made ahead "
               "of time. Solve once, and put the report's accuracy.set in the key's place",
               job->form->accuracy.place);
  add_program(pool, programs, &job->program);
  source.document = job->form->document; // which says if some point makes them all complex
  if (job->form->sweep_count) list_points(context, pool, source, job->form, 0, programs);
  for (int i = 0; i < job->form->given_count; i++)
    if (job->form->given[i].source == GIVEN_FORM)
      list_programs(context, pool, chain_source(context, pool, job, i), programs);
}
