#include "runtime/time/initial_rate.h"

#include "compiler/model/globals.h"
#include "runtime/data/state_file.h"
#include "runtime/operators/border.h"
#include "runtime/operators/fields.h"
#include "runtime/operators/interpolate.h"
#include "runtime/time/span.h"

// The entry of "given" that would name the rate of a saved field.
static Given rate_of(Pool *pool, const Given *given) {
  Given rate = *given;
  rate.field = string_format(pool, "Dt(%s)", given->field);
  return rate;
}

static bool starts_as(const Unknown *unknown, const Given *given) {
  return unknown->initial->kind == SYNTAX_NAME &&
         string_equal(unknown->initial->name, given->name) &&
         space_part_count(&given->space) == space_part_count(&unknown->space);
}

// An entry of "given" that the unknown starts from and whose file has its rate, or else -1.
static int saved_origin(Pool *pool, const Job *job, const Unknown *unknown) {
  const Form *form = job->form;
  unsigned read = 0;
  for (int part = 0; part < space_part_count(&unknown->space); part++)
    read |= given_read_by(pool, job->model, &job->model->initial[unknown->first_field + part]);
  int origin = -1;
  for (int g = 0; g < form->given_count; g++) {
    if (!(read >> g & 1) || form->given[g].source != GIVEN_STATE) continue;
    const Given rate = rate_of(pool, &form->given[g]);
    if (state_file_has_field(pool, &rate)) origin = g;
  }
  team_checkpoint(job->discretisation.mesh->team);
  return origin;
}

// Fills the known functions of an entry of "given" with the field of its file that `source` names.
static void load_in_place_of(Pool *pool, const Job *job, int entry, const Given *source) {
  const Model *model = job->model;
  Knowns *knowns = job->discretisation.constants->knowns;
  const int first = model_known(model, KNOWN_GIVEN, entry) - job->form->field_count,
            count = space_part_count(&source->space);
  const CellFunction *parts[MAX_ARGUMENTS];
  for (int part = 0; part < count; part++) parts[part] = &knowns->functions[first + part];
  state_file_read(pool, source, knowns->mesh, parts);
  team_checkpoint(knowns->mesh->team);
  if (!source->space.in_count) return;
  const bool *lives_in_set = sets_in_volumes(pool, knowns->mesh->base, &source->space);
  for (int part = 0; part < count; part++) known_share_traces(knowns, first + part, lives_in_set);
}

// `values` goes by part.
static void interpolate_unknown(Pool *pool, const Job *job, const Unknown *unknown,
                                const Tensor *values, const char *place, Unpacked target) {
  for (int part = 0; part < space_part_count(&unknown->space); part++) {
    const int f = unknown->first_field + part;
    if (!tensor_is_zero(&values[f]))
      interpolate_field(pool, &job->discretisation, f, &values[f], place, target.state.fields[f]);
  }
}

static void take_saved_rate(Pool *pool, Context *context, const Job *job, const Unknown *unknown,
                            Unpacked target) {
  const int origin = saved_origin(pool, job, unknown);
  if (origin < 0) return;
  const Given *given = &job->form->given[origin], rate = rate_of(pool, given);
  const Syntax *initial = unknown->initial;
  if (!starts_as(unknown, given)) {
    context_warn(context,
                 "%s: \"%s\" starts at rest, although %s has the field \"%s\"; give \"Dt(%s)\" too",
                 initial->place, unknown->name, given->path, rate.field, unknown->name);
    return;
  }
  load_in_place_of(pool, job, origin, &rate);
  interpolate_unknown(pool, job, unknown, job->model->initial, initial->place, target);
  load_in_place_of(pool, job, origin, given);
}

// `rates` goes by global.
static void find_global_rates(Pool *pool, const Job *job, const Unknown *unknown, double *rates) {
  const Form *form = job->form;
  const int first = unknown->first_field - FIRST_GLOBAL;
  for (int g = first; g < first + space_part_count(&unknown->space); g++)
    rates[g] = lumped_value(job->discretisation.constants, job->model->global_data[g].initial_rate);
  if (unknown->initial_rate || !unknown->initial || !is_of_second_order(job->model, unknown))
    return;
  for (const Given *given = form->given; given < form->given + form->given_count; given++) {
    if (given->source != GIVEN_STATE || !starts_as(unknown, given)) continue;
    const Given rate = rate_of(pool, given);
    if (state_file_has_field(pool, &rate)) state_file_read_global(pool, &rate, rates + first);
  }
}

void set_initial_rate(Context *context, const Job *job, const Layout *layout, Vec rate) {
  const Form *form = job->form;
  Pool *pool = pool_create(context->call_pool);
  const Unpacked target = unpacked_create(pool, layout);
  for (const Unknown *u = form->unknowns; u < form->unknowns + form->unknown_count; u++) {
    if (u->initial_rate)
      interpolate_unknown(pool, job, u, job->model->initial_rate, u->initial_rate->place, target);
    else if (u->initial && is_of_second_order(job->model, u))
      take_saved_rate(pool, context, job, u, target);
  }
  double globals[MAX_GLOBALS] = {0};
  for (int u = form->unknown_count; u < form->all_unknown_count; u++)
    find_global_rates(pool, job, &form->unknowns[u], globals);
  team_checkpoint(context->team);
  globals_set(layout, globals, target.free);
  full_vector_pack(target, rate);
  pool_destroy(pool);
}
