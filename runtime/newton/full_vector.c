#include "runtime/newton/full_vector.h"

#include "compiler/model/globals.h"
#include "runtime/operators/border.h"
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

void full_vector_pack(Unpacked u, Vec full) {
  const double *free;
  double *entries;
  PETSC(VecGetArrayRead(u.free, &free));
  PETSC(VecGetArray(full, &entries));
  copy_entries(u.layout->size, free, entries);
  for (int f = 0, at = u.layout->size; f < layout_field_count(u.layout); f++) {
    const Space *space = u.layout->spaces[f];
    copy_entries(constrained_count(space), u.state.fields[f].local + space->free_interface,
                 entries + at);
    at += constrained_count(space);
  }
  PETSC(VecRestoreArray(full, &entries));
  PETSC(VecRestoreArrayRead(u.free, &free));
}

void full_vector_unpack(Vec full, Unpacked u) {
  const double *entries;
  double *free;
  PETSC(VecGetArrayRead(full, &entries));
  PETSC(VecGetArray(u.free, &free));
  copy_entries(u.layout->size, entries, free);
  for (int f = 0, at = u.layout->size; f < layout_field_count(u.layout); f++) {
    const Space *space = u.layout->spaces[f];
    copy_entries(constrained_count(space), entries + at,
                 u.state.fields[f].local + space->free_interface);
    at += constrained_count(space);
  }
  PETSC(VecRestoreArray(u.free, &free));
  PETSC(VecRestoreArrayRead(full, &entries));
  show_free_dofs(&u);
}

double full_vector_constrained_size(const Layout *layout, Vec full) {
  const double *entries;
  double largest = 0;
  PETSC(VecGetArrayRead(full, &entries));
  for (int i = layout->size, end = full_vector_size(layout); i < end; i++)
    largest = fmax(largest, fabs(entries[i]));
  PETSC(VecRestoreArrayRead(full, &entries));
  return team_max(team_of(layout), largest);
}

void full_vector_copy_free(const Layout *layout, Vec from, Vec to) {
  const double *source;
  double *target;
  PETSC(VecGetArrayRead(from, &source));
  PETSC(VecGetArray(to, &target));
  copy_entries(layout->size, source, target);
  PETSC(VecRestoreArray(to, &target));
  PETSC(VecRestoreArrayRead(from, &source));
}

UnknownSizes unknown_sizes(const Form *form, const Layout *layout, Vec x) {
  double squares[MAX_FIELDS];
  UnknownSizes sizes = {0};
  fields_dot(layout, x, x, squares);
  for (int f = 0; f < form->field_count; f++) sizes.of[form->fields[f].unknown] += squares[f];
  double globals[MAX_GLOBALS];
  globals_get(layout, x, globals);
  for (int g = 0; g < layout->global_count; g++)
    sizes.of[form->globals[g].unknown] += pow(globals[g], 2);
  for (int u = 0; u < form->all_unknown_count; u++) sizes.of[u] = sqrt(sizes.of[u]);
  return sizes;
}

void full_vector_set_initial(Pool *pool, const Job *job, const Layout *layout, Vec full) {
  Pool *scratch = pool_create(pool);
  const Unpacked u = unpacked_create(scratch, layout);
  for (int f = 0; f < job->form->field_count; f++) {
    const Syntax *initial = job->form->unknowns[job->form->fields[f].unknown].initial;
    if (initial && !tensor_is_zero(&job->model->initial[f]))
      interpolate_field(scratch, &job->discretisation, f, &job->model->initial[f], initial->place,
                        u.state.fields[f]);
  }
  double globals[MAX_GLOBALS];
  for (int g = 0; g < layout->global_count; g++)
    globals[g] = lumped_value(job->discretisation.constants, job->model->global_data[g].initial);
  globals_set(layout, globals, u.free);
  full_vector_pack(u, full);
  pool_destroy(scratch);
}
