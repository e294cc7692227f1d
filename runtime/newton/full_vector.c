#include "runtime/newton/full_vector.h"

#include "runtime/operators/fields.h"
#include "runtime/operators/interpolate.h"

static const Team *team_of(const Layout *layout) { return layout->spaces[0]->mesh->team; }

// A local array ends with one spare entry.
static int constrained_count(const Space *space) {
  return space->local_size - 1 - space->free_interface;
}

static int full_vector_size(const Layout *layout) {
  int size = layout->size;
  for (int f = 0; f < layout_field_count(layout); f++) size += constrained_count(layout->spaces[f]);
  return size;
}

Vec full_vector_create(Pool *pool, const Layout *layout) {
  return vector_create(pool, team_of(layout), full_vector_size(layout));
}

static void show_free_dofs(Unpacked *u) {
  const double *entries;
  PETSC(VecGetArrayRead(u->free, &entries));
  state_read(&u->state, u->layout, entries);
  PETSC(VecRestoreArrayRead(u->free, &entries));
}

Unpacked unpacked_create(Pool *pool, const Layout *layout) {
  Unpacked u = {layout, vector_create(pool, team_of(layout), layout->size),
                state_create(pool, layout)};
  show_free_dofs(&u);
  return u;
}

static void copy_entries(int count, const double *from, double *to) {
  for (int i = 0; i < count; i++) to[i] = from[i];
}

void full_vector_pack(Unpacked u, Vec whole) {
  const double *free;
  double *entries;
  PETSC(VecGetArrayRead(u.free, &free));
  PETSC(VecGetArray(whole, &entries));
  copy_entries(u.layout->size, free, entries);
  for (int f = 0, at = u.layout->size; f < layout_field_count(u.layout); f++) {
    const Space *space = u.layout->spaces[f];
    copy_entries(constrained_count(space), u.state.fields[f].local + space->free_interface,
                 entries + at);
    at += constrained_count(space);
  }
  PETSC(VecRestoreArray(whole, &entries));
  PETSC(VecRestoreArrayRead(u.free, &free));
}

void full_vector_unpack(Vec whole, Unpacked u) {
  const double *entries;
  double *free;
  PETSC(VecGetArrayRead(whole, &entries));
  PETSC(VecGetArray(u.free, &free));
  copy_entries(u.layout->size, entries, free);
  for (int f = 0, at = u.layout->size; f < layout_field_count(u.layout); f++) {
    const Space *space = u.layout->spaces[f];
    copy_entries(constrained_count(space), entries + at,
                 u.state.fields[f].local + space->free_interface);
    at += constrained_count(space);
  }
  PETSC(VecRestoreArray(u.free, &free));
  PETSC(VecRestoreArrayRead(whole, &entries));
  show_free_dofs(&u);
}

double full_vector_constrained_size(const Layout *layout, Vec whole) {
  const double *entries;
  double largest = 0;
  PETSC(VecGetArrayRead(whole, &entries));
  for (int i = layout->size, end = full_vector_size(layout); i < end; i++)
    largest = fmax(largest, fabs(entries[i]));
  PETSC(VecRestoreArrayRead(whole, &entries));
  return team_max(team_of(layout), largest);
}

double full_vector_distance(const Layout *layout, Vec x, Vec y) {
  Pool *scratch = pool_create(NULL);
  Vec difference = vector_like(scratch, x);
  double changes[MAX_FIELDS], sizes[MAX_FIELDS], greatest = 0;
  PETSC(VecWAXPY(difference, -1, y, x));
  fields_dot(layout, difference, difference, changes);
  fields_dot(layout, x, x, sizes);
  pool_destroy(scratch);
  for (int f = 0; f < layout_field_count(layout); f++)
    if (changes[f] > 0) greatest = fmax(greatest, sqrt(changes[f] / sizes[f]));
  return greatest;
}

void full_vector_set_initial(Pool *pool, const Job *job, const Layout *layout, Vec whole) {
  Pool *scratch = pool_create(pool);
  const Unpacked u = unpacked_create(scratch, layout);
  for (int f = 0; f < job->form->field_count; f++) {
    const Syntax *initial = job->form->unknowns[job->form->fields[f].unknown].initial;
    if (initial && !tensor_is_zero(&job->model->initial[f]))
      interpolate_field(scratch, &job->discretisation, f, &job->model->initial[f], initial->place,
                        u.state.fields[f]);
  }
  full_vector_pack(u, whole);
  pool_destroy(scratch);
}
