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

State state_create(Pool *pool, const Layout *layout) {
  State state = {0};
  for (int f = 0; f < MAX_FIELDS; f++)
    if (layout->spaces[f])
      state.fields[f] = (Values){layout->spaces[f], local_array(pool, layout->spaces[f]), NULL};
  return state;
}

void state_read(State *state, const Layout *layout, const double *vector) {
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!layout->spaces[f]) continue;
    state->fields[f].vector = (double *)vector + layout->offset[f];
    halo_read(&layout->spaces[f]->halo, state->fields[f].vector, state->fields[f].local);
  }
}
