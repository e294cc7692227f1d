#include "runtime/operators/integral.h"

#include "runtime/operators/batches.h"
#include "runtime/operators/border.h"
#include "runtime/parallel/events.h"

#include <string.h>

struct Action {
  const Discretisation *discretisation;
  Layout layout, fields; // the second has no globals
  Batches *cells, *facets;
  BorderTerms *border; // may be NULL
  State input, output;
};

static const Signed *lane_view(const Batches *b, int batch, int lane, const Space *space,
                               int *cell) {
  const LaneCell *lane_cell = &b->cells[batch * b->lanes + lane];
  *cell = lane_cell->cell;
  return reorientation(space->reorientations, lane_cell->frame);
}

static void read_inputs(Batches *b, int batch, const State *known) {
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!(b->kernel->reads >> f & 1)) continue;
    const Values values = known->fields[f];
    if (b->are_own_batches) {
      values_read_batch(values, batch, b->in[f]);
      continue;
    }
    memset(b->in[f], 0, (size_t)values.space->element.size * (size_t)b->lanes * sizeof(double));
    for (int lane = 0, cell; lane < batches_width(b, batch); lane++) {
      const Signed *seen = lane_view(b, batch, lane, values.space, &cell);
      values_read_cell(values, cell, seen, b->lanes, b->in[f] + lane);
    }
  }
}

static void write_outputs(const Batches *b, int batch, const State *result) {
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!b->out[f]) continue;
    if (b->are_own_batches) values_write_batch(result->fields[f], batch, b->out[f]);
    else
      for (int lane = 0, cell; lane < batches_width(b, batch); lane++) {
        const Signed *seen = lane_view(b, batch, lane, result->fields[f].space, &cell);
        values_add_cell(result->fields[f], cell, seen, b->lanes, b->out[f] + lane);
      }
  }
}

static void run_batches(Batches *b, const State *known, const State *result) {
  if (!b) return;
  batches_follow_state(b, known);
  for (int batch = 0; batch < b->batch_count; batch++) {
    read_inputs(b, batch, known);
    batches_run(b, batch);
    write_outputs(b, batch, result);
  }
}

Action *action_create(Pool *pool, const Discretisation *discretisation, KernelId id,
                      const Layout *layout) {
  for (int f = 0; f < MAX_FIELDS; f++)
    if (layout->spaces[f] && mesh_copies(layout->spaces[f]->mesh) > 1)
      discretisation = discretisation_on(pool, discretisation, layout->spaces[f]);
  Action *action = NEW(pool, Action);
  *action = (Action){.discretisation = discretisation,
                     .layout = *layout,
                     .fields = layout_without_globals(layout),
                     .border = border_terms_create(pool, discretisation, id.form, layout),
                     .cells = batches_create(pool, discretisation, id, false, false),
                     .facets = batches_create(pool, discretisation, id, true, false),
                     .output = state_create(pool, layout)};
  return action;
}

void action_refresh(Action *action) {
  batches_refresh(action->cells);
  batches_refresh(action->facets);
  if (action->border) border_terms_refresh(action->border);
}

static void apply_to_fields(Action *action, const State *known, double *result) {
  const Layout *layout = &action->layout;
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!layout->spaces[f]) continue;
    const size_t size = (size_t)space_size(layout->spaces[f], SPAN_WHOLE);
    action->output.fields[f].vector = result + layout->offset[f];
    if (size && (!action->cells || !action->cells->out[f]))
      memset(result + layout->offset[f], 0, size * sizeof(double));
  }
  run_batches(action->cells, known, &action->output);
  run_batches(action->facets, known, &action->output);
  state_add_to_owners(&action->output);
}

void action_apply(Action *action, const State *known, double *result) {
  apply_to_fields(action, known, result);
  if (action->border) border_terms_apply(action->border, known, result);
}

static void multiply_fields(void *context, const double *x, double *y) {
  Action *action = context;
  event_begin(EVENT_OPERATOR);
  state_read(&action->input, &action->fields, x);
  apply_to_fields(action, &action->input, y);
  event_end(EVENT_OPERATOR, batches_flops(action->cells) + batches_flops(action->facets),
            2.0 * sizeof(double) * action->layout.size + batches_stored_bytes(action->cells));
}

static void multiply_vector(void *context, const double *x, double *y) {
  Action *action = context;
  multiply_fields(action, x, y);
  if (!action->border) return;
  layout_get_globals(&action->layout, x, action->input.globals);
  border_terms_apply(action->border, &action->input, y);
}

Mat action_field_matrix(Pool *pool, Action *action) {
  if (!action->input.fields[0].space) action->input = state_create(pool, &action->layout);
  return shell_matrix(pool, action->discretisation->mesh->team, action->fields.size,
                      multiply_fields, action);
}

BorderTerms *action_border(const Action *action) { return action->border; }

Mat action_matrix(Pool *pool, Action *action) {
  action->input = state_create(pool, &action->layout);
  return shell_matrix(pool, action->discretisation->mesh->team, action->layout.size,
                      multiply_vector, action);
}

double sum_over_batches(Batches *b, const State *known) {
  double sum = 0;
  batches_follow_state(b, known);
  for (int batch = 0; batch < b->batch_count; batch++) {
    read_inputs(b, batch, known);
    batches_run(b, batch);
    for (int lane = 0; lane < batches_width(b, batch); lane++) sum += b->out[0][lane];
  }
  return sum;
}

double integrate(Pool *pool, const Discretisation *discretisation, KernelId id,
                 const State *known) {
  double sum = 0;
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    Pool *scratch = pool_create(pool);
    Batches *b = batches_create(scratch, discretisation, id, on_facets, false);
    if (b) sum += sum_over_batches(b, known);
    pool_destroy(scratch);
  }
  if (id.form == FORM_FUNCTIONAL) sum *= discretisation->model->sums[id.index].factor;
  team_checkpoint(discretisation->mesh->team);
  return team_sum(discretisation->mesh->team, sum);
}
