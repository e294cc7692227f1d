#include "runtime/preconditioners/cycle/correction.h"

#include "runtime/parallel/events.h"

#include <string.h>

struct Correction {
  const Prolongation *embedding;
  Mat solver;
  Vec in, out;   // views
  double *r, *x; // as the solver takes them; level arrays unless there is a selection

  Selection selection;
  int interface_size;
  double *interface; // a level array; NULL unless there is a selection
};

const Correction *correction_create(Pool *pool, const Space *from, const Prolongation *embedding,
                                    Mat solver, const Selection *selection) {
  const Team *team = from->mesh->team;
  const int size = selection ? selection->count : from->owned_interface,
            length = selection ? size : from->local_size;
  Correction *c = NEW(pool, Correction);
  *c = (Correction){.embedding = embedding,
                    .solver = solver,
                    .in = array_view_create(pool, team, size),
                    .out = array_view_create(pool, team, size),
                    .r = NEW_ARRAY(pool, double, length),
                    .x = NEW_ARRAY(pool, double, length)};
  if (!selection) return c;
  c->selection = *selection;
  c->selection.places = pool_copy(pool, selection->places, (size_t)size, sizeof(int));
  c->interface_size = from->owned_interface;
  c->interface = local_array(pool, from);
  return c;
}

static void solve(const Correction *c) {
  event_begin(EVENT_COARSE);
  array_view_open(c->in, c->r);
  array_view_open(c->out, c->x);
  PETSC(MatMult(c->solver, c->in, c->out));
  array_view_close(c->in);
  array_view_close(c->out);
  event_end(EVENT_COARSE, 0, 0);
}

static void add_on_all(const Correction *c, const double *r, double *x) {
  restrict_to(c->embedding, r, c->r);
  solve(c);
  prolong_add(c->embedding, c->x, x);
}

static void add_on_selection(const Correction *c, const double *r, double *x) {
  const Selection s = c->selection;
  restrict_to(c->embedding, r, c->interface);
  for (int i = 0; i < s.count; i++) {
    if (s.places[i] < c->interface_size) c->r[i] = c->interface[s.places[i]];
    else if (s.places[i] < s.span_size) c->r[i] = r[s.places[i]];
  }
  solve(c);
  memset(c->interface, 0, (size_t)c->interface_size * sizeof(double));
  for (int i = 0; i < s.count; i++) {
    if (s.places[i] < c->interface_size) c->interface[s.places[i]] = c->x[i];
    else if (s.places[i] < s.span_size) x[s.places[i]] += c->x[i];
  }
  prolong_add(c->embedding, c->interface, x);
}

void corrections_add(const Corrections *corrections, const double *r, double *x) {
  for (int i = 0; i < corrections->count; i++) {
    const Correction *c = corrections->items[i];
    (c->interface ? add_on_selection : add_on_all)(c, r, x);
  }
}
