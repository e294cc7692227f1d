#include "runtime/preconditioners/cycle/mass_floor.h"

#include "runtime/strategy/shifts.h"

#include <math.h>

// The greatest ratio of a component of the derivative to one of the values that enters it. The
// first weight of each stands for the rest.
static double stiffness_over_mass(const Element *values, const Element *derivative,
                                  Diagonals diagonals, long cell) {
  const double *mass = diagonals.cells[0] + cell * values->size,
               *stiffness = diagonals.cells[1] + cell * derivative->size;
  double greatest = 0;
  for (int c = 0; c < values->components; c++)
    for (int d = 0; d < derivative->components; d++)
      if (!(values->r_axes[c] & ~derivative->r_axes[d]) && mass[values->offset[c]] > 0)
        greatest = fmax(greatest, stiffness[derivative->offset[d]] / mass[values->offset[c]]);
  return greatest;
}

Diagonals floor_cell_masses(Pool *pool, const Space *space, Diagonals diagonals) {
  const Element *values = &space->element,
                derivative = element_create(values->dim, values->k + 1, values->degree);
  if (values->k == 0 || !diagonals.cells[0]) return diagonals;
  double *raised = NULL;
  for (long cell = 0; cell < space->mesh->cell_count; cell++) {
    const double factor =
        LEAST_CELL_MASS * stiffness_over_mass(values, &derivative, diagonals, cell);
    if (factor <= 1) continue;
    if (!raised)
      raised = pool_copy(pool, diagonals.cells[0],
                         (size_t)space->mesh->cell_count * (size_t)values->size, sizeof(double));
    for (int i = 0; i < values->size; i++) raised[cell * values->size + i] *= factor;
  }
  if (raised) diagonals.cells[0] = raised;
  return diagonals;
}
