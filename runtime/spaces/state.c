#include "runtime/spaces/state.h"

Layout layout_create(const Space *const *spaces, int count) {
  Layout layout = {0};
  for (int f = 0; f < count; f++) {
    layout.spaces[f] = spaces[f];
    layout.offset[f] = layout.size;
    layout.size += space_size(spaces[f], SPAN_WHOLE);
  }
  return layout;
}

Layout layout_of_field(const Space *space, int field) {
  Layout layout = {.size = space_size(space, SPAN_WHOLE)};
  layout.spaces[field] = space;
  return layout;
}

Layout layout_with_globals(const Layout *fields, int count) {
  Layout layout = *fields;
  layout.global_count = count;
  layout.own_globals = fields->spaces[0]->mesh->team->rank == 0 ? count : 0;
  layout.size += layout.own_globals;
  return layout;
}

Layout layout_without_globals(const Layout *layout) {
  Layout fields = *layout;
  fields.size -= layout->own_globals;
  fields.global_count = fields.own_globals = 0;
  return fields;
}

void layout_get_globals(const Layout *layout, const double *vector, double *values) {
  if (!layout->global_count) return;
  for (int g = 0; g < layout->own_globals; g++)
    values[g] = vector[layout->size - layout->own_globals + g];
  MPI_Bcast(values, layout->global_count, MPI_DOUBLE, 0, layout->spaces[0]->mesh->team->comm);
}

void layout_put_globals(const Layout *layout, const double *values, double *vector) {
  for (int g = 0; g < layout->own_globals; g++)
    vector[layout->size - layout->own_globals + g] = values[g];
}

State state_create(Pool *pool, const Layout *layout) {
  State state = {0};
  for (int f = 0; f < MAX_FIELDS; f++) state.groups[f] = layout->groups[f];
  if (layout->global_count) state.globals = NEW_ARRAY(pool, double, layout->global_count);
  for (int f = 0; f < MAX_FIELDS; f++)
    if (layout->spaces[f])
      state.fields[f] = (Values){layout->spaces[f], local_array(pool, layout->spaces[f]), NULL};
  return state;
}

// Twists the images of each group whose parts are in several arrays.
static void mix_groups(const State *state, bool is_transposed) {
  for (int f = 0; f < MAX_FIELDS; f++) {
    const Mixing *mixing = state->fields[f].space ? state->fields[f].space->halo.mixing : NULL;
    if (!mixing || mixing->is_in_one_array) continue;
    const PartGroup group = group_of(state->groups, f);
    if (group.size != mixing->size)
      fail_input("this form needs an operator on one part of a field, which a complex Bloch factor "
                 "or a rotated side mixes with its other parts");
    double *locals[LARGEST_GROUP];
    for (int j = 0; j < group.size; j++) locals[j] = state->fields[group.parts[j]].local;
    if (group.parts[0] == f) mixing_apply(mixing, locals, is_transposed);
  }
}

void state_add_to_owners(const State *state) {
  mix_groups(state, true);
  for (const Values *v = state->fields; v < state->fields + MAX_FIELDS; v++)
    if (v->space) halo_add(&v->space->halo, v->local, v->vector);
}

void state_read(State *state, const Layout *layout, const double *vector) {
  layout_get_globals(layout, vector, state->globals);
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!layout->spaces[f]) continue;
    state->fields[f].vector = (double *)vector + layout->offset[f];
    halo_read(&layout->spaces[f]->halo, state->fields[f].vector, state->fields[f].local);
  }
  mix_groups(state, false);
}
