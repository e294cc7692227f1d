#include "runtime/time/span.h"

#include "compiler/model/dependence.h"
#include "compiler/model/globals.h"
#include "runtime/data/state_file.h"

unsigned given_read_by(Pool *pool, const Model *model, const Tensor *value) {
  const NodeList list = graph_closure(pool, model->graph, value->entry, value->rows);
  unsigned set = 0;
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    const KnownFunction *known = known_of_leaf(model, node);
    if (known && known->role == KNOWN_GIVEN) set |= 1U << known->source;
    for (int g = 0; node->op == OP_CONSTANT && g < model->form->given_count; g++)
      set |= (unsigned)is_global_in_use(&model->constants[node->leaf.index], GLOBAL_GIVEN + g) << g;
  }
  return set;
}

// Sets the start, and returns the saved state that gave it, if one did.
static const Given *find_start(Context *context, const Job *job, TimeSpan *span) {
  const Form *form = job->form;
  Pool *scratch = pool_create(context->call_pool);
  unsigned read = 0;
  for (int f = 0; f < form->field_count; f++)
    read |= given_read_by(scratch, job->model, &job->model->initial[f]) |
            given_read_by(scratch, job->model, &job->model->initial_rate[f]);
  for (int g = 0; g < form->global_count; g++) {
    const Tensor initial = scalar(job->model->global_data[g].initial);
    read |= given_read_by(scratch, job->model, &initial);
  }
  const Given *origin = NULL;
  for (int g = 0; g < form->given_count; g++) {
    const Given *given = &form->given[g];
    const double time =
        read >> g & 1 && given->source == GIVEN_STATE ? state_file_time(scratch, given) : NAN;
    if (!isfinite(time)) continue;
    if (!form->time.has_start && !origin) {
      span->start = time;
      origin = given;
    }
    if (fabs(time - span->start) <= STEP_ROUNDING * span->step) span->is_resumed = true;
    else
      context_warn(context, "%s: the run starts at t = %.10g, but %s was saved at t = %.10g",
                   given->place, span->start, given->path, time);
  }
  pool_destroy(scratch);
  team_checkpoint(context->team);
  return origin;
}

TimeSpan time_span(Context *context, const Job *job) {
  const Form *form = job->form;
  if (form->time.rtol > 0 && !job->model->rated_fields)
    fail_input("%s: time.rtol needs a residual with Dt; this form is solved once for each time",
               form->name);
  TimeSpan span = {form->time.start, form->time.step, .end = form->time.end};
  const Given *origin = find_start(context, job, &span);
  const double steps = (span.end - span.start) / span.step;
  if (origin && (steps < STEP_ROUNDING || steps > MAX_ROWS_OF_STUDY))
    fail_input("%s: the run starts at t = %.10g, when %s was saved, and time.end = %.10g is %s; "
               "change time.end, or give time.start",
               origin->place, span.start, origin->path, span.end,
               steps < 1 ? "no later" : "more steps away than the limit on rows");
  span.count = (int)fmax(1, ceil(steps - STEP_ROUNDING));
  // A form with no Dt has its step among its own coefficients, so its last one cannot be shorter.
  if (!job->model->rated_fields && span.count - steps >= STEP_ROUNDING) {
    span.end = span.start + span.count * span.step;
    context_warn(context, "%s: time.end is not a whole number of steps away, so the run ends at %g",
                 form->name, span.end);
  }
  return span;
}
