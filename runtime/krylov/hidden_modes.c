#include "runtime/krylov/hidden_modes.h"

#include "runtime/direct/dense.h"
#include "runtime/operators/fields.h"

enum { PASSES = 4 };

// Plain refinement gains a digit a round on any mode that I - F A shrinks more than this.
#define HIDDEN_SHARE 0.1

static Dense as_dense(double *entries, int rows, int columns) {
  return (Dense){entries, rows, columns, rows, 1};
}

// Returns the share of the vector that the last pass has kept, and scales the vector to 1.
static double purify(LinearSystem system, Projections projections, const HiddenModes *h, Vec mode,
                     Vec image, Vec seen) {
  double kept = 0;
  for (int pass = 0; pass < PASSES; pass++) {
    if (projections.fix_gauge) projections.fix_gauge(projections.context, mode);
    for (int i = 0; i < h->count; i++)
      PETSC(VecAXPY(mode, -vector_dot(h->modes[i], mode), h->modes[i]));
    PETSC(MatMult(system.matrix, mode, image));
    PETSC(MatMult(system.preconditioner->operator_inverse, image, seen));
    PETSC(VecAXPY(mode, -1, seen));
    PETSC(VecNormalize(mode, &kept));
  }
  return kept;
}

const HiddenModes *find_hidden_modes(Pool *pool, LinearSystem system, Projections projections) {
  HiddenModes *h = NEW(pool, HiddenModes);
  Vec image = vector_create(pool, system.discretisation->mesh->team, system.layout->size),
      seen = vector_like(pool, image);
  while (!h->is_whole && h->count < MOST_HIDDEN_MODES) {
    Vec mode = vector_like(pool, image);
    fields_fill_random(system.layout, 200 + h->count, mode);
    if (purify(system, projections, h, mode, image, seen) > HIDDEN_SHARE)
      h->modes[h->count++] = mode;
    else h->is_whole = true;
  }
  h->energies = NEW_ARRAY(pool, double, h->count * h->count);
  h->pivots = NEW_ARRAY(pool, int, h->count);
  for (int j = 0; j < h->count; j++) {
    PETSC(MatMult(system.matrix, h->modes[j], image));
    PETSC(VecMDot(image, h->count, h->modes, h->energies + j * h->count));
  }
  h->is_whole = h->is_whole && dense_factor(as_dense(h->energies, h->count, h->count), h->pivots);
  if (!h->is_whole) h->count = 0;
  return h;
}

void hidden_modes_correct(const HiddenModes *h, Vec residual, Vec correction) {
  double amounts[MOST_HIDDEN_MODES];
  PETSC(VecMDot(residual, h->count, h->modes, amounts));
  dense_solve(as_dense(h->energies, h->count, h->count), h->pivots, false,
              as_dense(amounts, h->count, 1));
  PETSC(VecSet(correction, 0));
  PETSC(VecMAXPY(correction, h->count, amounts, (Vec *)h->modes));
}
