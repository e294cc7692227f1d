#include "runtime/direct/bordered_inverse.h"

#include "runtime/direct/small_system.h"

#include <math.h>

typedef struct {
  Layout layout;
  Mat matrix, field_inverse;
  Vec *responses;            // W, with zero for the globals
  Dense inverse;             // of S
  Vec load, solution, image; // the first two have the fields alone
} BorderedInverse;

static const double zeros[MAX_GLOBALS];

// x = (A^-1 f, 0) for the fields f of `load`. Leaves C A^-1 f in `sums`.
static void solve_fields(const BorderedInverse *b, Vec load, Vec x, double *sums) {
  fields_copy(&b->layout, load, b->load);
  if (vector_is_zero(b->load)) PETSC(VecSet(b->solution, 0));
  else PETSC(MatMult(b->field_inverse, b->load, b->solution));
  fields_copy(&b->layout, b->solution, x);
  globals_set(&b->layout, zeros, x);
  PETSC(MatMult(b->matrix, x, b->image));
  globals_get(&b->layout, b->image, sums);
}

static void apply_inverse(void *context, Vec load, Vec x) {
  const BorderedInverse *b = context;
  double sums[MAX_GLOBALS], rest[MAX_GLOBALS], globals[MAX_GLOBALS];
  globals_get(&b->layout, load, rest);
  solve_fields(b, load, x, sums);
  for (int g = 0; g < b->layout.global_count; g++) rest[g] -= sums[g];
  small_multiply(b->inverse, rest, globals);
  for (int g = 0; g < b->layout.global_count; g++) PETSC(VecAXPY(x, -globals[g], b->responses[g]));
  globals_set(&b->layout, globals, x);
}

Mat bordered_inverse_create(Pool *pool, const Layout *layout, Mat matrix, Mat field_inverse,
                            const char *place) {
  const int count = layout->global_count, field_size = layout->size - layout->own_globals;
  if (!count) return field_inverse;
  const Team *team = layout->spaces[0]->mesh->team;
  BorderedInverse *b = NEW(pool, BorderedInverse);
  *b = (BorderedInverse){*layout,
                         matrix,
                         field_inverse,
                         NEW_ARRAY(pool, Vec, count),
                         .load = vector_create(pool, team, field_size),
                         .solution = vector_create(pool, team, field_size),
                         .image = vector_create(pool, team, layout->size)};
  const Dense schur = dense_create(pool, count, count, 1);
  Vec column = vector_like(pool, b->image);
  for (int j = 0; j < count; j++) {
    double unit[MAX_GLOBALS] = {0}, sums[MAX_GLOBALS];
    unit[j] = 1;
    b->responses[j] = vector_like(pool, column);
    globals_set(layout, unit, b->responses[j]);
    PETSC(MatMult(matrix, b->responses[j], column));
    globals_get(layout, column, dense_at(schur, 0, j));
    solve_fields(b, column, b->responses[j], sums);
    for (int i = 0; i < count; i++) *dense_at(schur, i, j) -= sums[i];
  }
  b->inverse = small_inverse(pool, team, schur);
  if (!isfinite(dense_largest(b->inverse)))
    fail_input("%s: the equations do not determine the unknowns in R", place);
  return vector_operator(pool, team, layout->size, apply_inverse, b);
}
