#include "runtime/operators/fields.h"

int layout_field_count(const Layout *layout) {
  int count = 0;
  while (count < MAX_FIELDS && layout->spaces[count]) count++;
  return count;
}

static int field_size(const Layout *layout, int field) {
  return space_size(layout->spaces[field], SPAN_WHOLE);
}

void fields_scale(const Layout *layout, const double *factors, Vec x) {
  double *entries;
  PETSC(VecGetArray(x, &entries));
  for (int f = 0; f < layout_field_count(layout); f++) {
    const int size = factors[f] == 1 ? 0 : field_size(layout, f);
    const double factor = factors[f];
    for (int i = 0; i < size; i++) entries[layout->offset[f] + i] *= factor;
  }
  PETSC(VecRestoreArray(x, &entries));
}

// Two sums, so that no addition waits for the last.
static double dot(int size, const double *x, const double *y) {
  double sums[2] = {size % 2 ? x[size - 1] * y[size - 1] : 0, 0};
  for (int i = 0; i + 1 < size; i += 2)
    for (int j = 0; j < 2; j++) sums[j] += x[i + j] * y[i + j];
  return sums[0] + sums[1];
}

void fields_dot(const Layout *layout, Vec x, Vec y, double *products) {
  const int count = layout_field_count(layout);
  const double *a, *b;
  PETSC(VecGetArrayRead(x, &a));
  PETSC(VecGetArrayRead(y, &b));
  for (int f = 0; f < count; f++)
    products[f] = dot(field_size(layout, f), a + layout->offset[f], b + layout->offset[f]);
  PETSC(VecRestoreArrayRead(y, &b));
  PETSC(VecRestoreArrayRead(x, &a));
  MPI_Allreduce(MPI_IN_PLACE, products, count, MPI_DOUBLE, MPI_SUM,
                layout->spaces[0]->mesh->team->comm);
}

void fields_keep(const Layout *layout, unsigned set, Vec x) {
  double factors[MAX_FIELDS];
  for (int f = 0; f < MAX_FIELDS; f++) factors[f] = set >> f & 1;
  fields_scale(layout, factors, x);
}

void fields_scramble(const Layout *layout, int seed, Vec x, Vec scrambled) {
  fields_fill_random(layout, seed, scrambled);
  PETSC(VecPointwiseMult(scrambled, scrambled, x));
}

bool vector_is_zero(Vec x) {
  double largest;
  PETSC(VecNorm(x, NORM_INFINITY, &largest));
  return largest == 0;
}

void fields_fill_random(const Layout *layout, int seed, Vec x) {
  double *entries;
  PETSC(VecGetArray(x, &entries));
  for (int f = 0; f < layout_field_count(layout); f++)
    space_fill_random(layout->spaces[f], SPAN_WHOLE, seed, entries + layout->offset[f]);
  for (int g = 0; g < layout->own_globals; g++)
    entries[layout->size - 1 - g] = hash_uniform(hash_mix((uint64_t)seed, (uint64_t)g));
  PETSC(VecRestoreArray(x, &entries));
}

void fields_copy(const Layout *layout, Vec from, Vec to) {
  const double *source;
  double *target;
  PETSC(VecGetArrayRead(from, &source));
  PETSC(VecGetArray(to, &target));
  for (int i = 0; i < layout->size - layout->own_globals; i++) target[i] = source[i];
  PETSC(VecRestoreArray(to, &target));
  PETSC(VecRestoreArrayRead(from, &source));
}

void globals_get(const Layout *layout, Vec x, double *values) {
  const double *entries;
  PETSC(VecGetArrayRead(x, &entries));
  layout_get_globals(layout, entries, values);
  PETSC(VecRestoreArrayRead(x, &entries));
}

void globals_set(const Layout *layout, const double *values, Vec x) {
  double *entries;
  PETSC(VecGetArray(x, &entries));
  layout_put_globals(layout, values, entries);
  PETSC(VecRestoreArray(x, &entries));
}

static void add_entries(int size, double factor, Vec from, int from_offset, Vec to, int to_offset) {
  const double *x;
  double *y;
  PETSC(VecGetArrayRead(from, &x));
  PETSC(VecGetArray(to, &y));
  for (int i = 0; i < size; i++) y[to_offset + i] += factor * x[from_offset + i];
  PETSC(VecRestoreArray(to, &y));
  PETSC(VecRestoreArrayRead(from, &x));
}

const Space *field_space(const Layout *layout, int field) {
  const Space *space = layout->spaces[field];
  if (!space->group) return space;
  return group_of(layout->groups, field).parts[0] == field ? space->group : NULL;
}

typedef enum { INTO_GROUP, INTO_WHOLE, INTO_WHOLE_TIMES_I } Direction;

static void add_group(const Layout *layout, int field, Direction direction, double factor, Vec from,
                      Vec to) {
  const PartGroup group = group_of(layout->groups, field);
  const int size = field_size(layout, field);
  const double *x;
  double *y;
  PETSC(VecGetArrayRead(from, &x));
  PETSC(VecGetArray(to, &y));
  for (int j = 0; j < group.size; j++) {
    const int source = direction == INTO_WHOLE_TIMES_I ? j ^ 1 : j,
              offset = layout->offset[group.parts[j]],
              *places = layout->spaces[field]->group_places + (long)source * size;
    const double weight = source > j ? -factor : factor;
    for (int i = 0; i < size; i++)
      if (direction == INTO_GROUP) y[places[i]] += weight * x[offset + i];
      else y[offset + i] += weight * x[places[i]];
  }
  PETSC(VecRestoreArray(to, &y));
  PETSC(VecRestoreArrayRead(from, &x));
}

void field_add_imaginary(const Layout *layout, int field, double factor, Vec part, Vec whole) {
  add_group(layout, field, INTO_WHOLE_TIMES_I, factor, part, whole);
}

void field_extract(const Layout *layout, int field, Vec whole, Vec part) {
  PETSC(VecSet(part, 0));
  if (layout->spaces[field]->group) add_group(layout, field, INTO_GROUP, 1, whole, part);
  else add_entries(field_size(layout, field), 1, whole, layout->offset[field], part, 0);
}

void field_add(const Layout *layout, int field, double factor, Vec part, Vec whole) {
  if (layout->spaces[field]->group) add_group(layout, field, INTO_WHOLE, factor, part, whole);
  else add_entries(field_size(layout, field), factor, part, 0, whole, layout->offset[field]);
}

typedef struct {
  VectorMap map;
  void *context;
  Vec x, y;
} VectorOperator;

static void apply_to_arrays(void *context, const double *x, double *y) {
  const VectorOperator *o = context;
  array_view_open(o->x, x);
  array_view_open(o->y, y);
  o->map(o->context, o->x, o->y);
  array_view_close(o->x);
  array_view_close(o->y);
}

Mat vector_operator(Pool *pool, const Team *team, int size, VectorMap map, void *context) {
  VectorOperator *o = NEW(pool, VectorOperator);
  *o = (VectorOperator){map, context, array_view_create(pool, team, size),
                        array_view_create(pool, team, size)};
  return shell_matrix(pool, team, size, apply_to_arrays, o);
}
