#include "runtime/eigen/mode_list.h"

#include <stdlib.h>

Modes modes_create(Pool *results, const Pencil *p) {
  const Form *form = p->form;
  const int count = form->eigen_count;
  const Modes modes = {
      .outcome = {.rtol = form->solver.rtol, .max_iterations = form->solver.max_iterations},
      .values = NEW_ARRAY(results, double, count),
      .residuals = NEW_ARRAY(results, double, count),
      .imaginary_values = NEW_ARRAY(results, double, count),
      .modes = NEW_ARRAY(results, Vec, count)};
  for (int i = 0; i < count; i++) modes.modes[i] = vector_like(results, p->x);
  return modes;
}

void modes_append(Modes *modes, double complex value, double residual) {
  modes->values[modes->count] = creal(value);
  modes->imaginary_values[modes->count] = cimag(value);
  modes->residuals[modes->count++] = residual;
}

static int compare_ranks(const void *a, const void *b) {
  const Rank *first = a, *second = b;
  if (first->key != second->key) return first->key < second->key ? -1 : 1;
  return first->index - second->index;
}

void sort_ranks(Rank *ranks, int count) {
  if (count > 1) qsort(ranks, (size_t)count, sizeof *ranks, compare_ranks);
}

static void swap_with_next(double *numbers) {
  const double first = numbers[0];
  numbers[0] = numbers[1];
  numbers[1] = first;
}

static void sort_modes(Modes *modes) {
  for (int end = 1; end < modes->count; end++)
    for (int i = end - 1; i >= 0; i--) {
      if (!(modes->values[i] > modes->values[i + 1])) break;
      swap_with_next(modes->values + i);
      swap_with_next(modes->imaginary_values + i);
      swap_with_next(modes->residuals + i);
      PETSC(VecSwap(modes->modes[i], modes->modes[i + 1]));
    }
}

// A complex eigenvalue of a Hermitian pencil has a mode of no mass, which gets the unit mass of the
// product with no conjugate.
static void normalise(const Pencil *p, Vec mode, bool has_no_mass) {
  const ComplexVectors *space = &p->vectors;
  PETSC(MatMult(p->mass, mode, p->image));
  const double mass =
                   cabs((has_no_mass ? complex_bilinear_dot : complex_dot)(space, mode, p->image)),
               phase = space->is_complex ? carg(complex_bilinear_dot(space, mode, mode)) / 2 : 0;
  complex_scale(space, cexp(CMPLX(0, -phase)) / (mass > 0 ? sqrt(mass) : 1), mode);
}

void modes_finish(const Pencil *p, Modes *modes) {
  bool is_complex = p->form->is_complex;
  sort_modes(modes);
  for (int i = 0; i < modes->count; i++) {
    is_complex |= modes->imaginary_values[i] != 0;
    normalise(p, modes->modes[i], p->plan->is_hermitian && modes->imaginary_values[i] != 0);
  }
  if (!is_complex) modes->imaginary_values = NULL;
}
