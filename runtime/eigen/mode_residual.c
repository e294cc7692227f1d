#include "runtime/eigen/mode_residual.h"

#include "runtime/krylov/advice.h"
#include "runtime/krylov/backward_error.h"
#include "runtime/operators/fields.h"

// As the tolerance that would allow it. A mode's real or imaginary part may be nothing but error.
static double backward_residual(LinearSystem system, TrialMode mode, Vec work) {
  Pool *scratch = pool_create(NULL);
  double errors[MAX_FIELDS], least = INFINITY;
  PETSC(VecAXPBY(work, mode.size, 0, mode.weighted));
  find_backward_errors(scratch, system, (Attempt){work, mode.x, mode.residual}, 0, errors);
  pool_destroy(scratch);
  for (int f = 0; f < layout_field_count(system.layout); f++) least = fmin(least, errors[f]);
  return least / allowed_backward_error(1);
}

// A preconditioner of the user's may have any size, and may hide a part of the domain.
double mode_residual(LinearSystem system, TrialMode mode, Vec work) {
  Mat inverse = system.preconditioner->inverse;
  if (!suspect_preconditioner(system.discretisation->model))
    return natural_norm(inverse, mode.residual, work) / sqrt(mode.mass * mode.size);
  const double backward = backward_residual(system, mode, work),
               own = mode.size * natural_norm(inverse, mode.weighted, work),
               relative = natural_norm(inverse, mode.residual, work) / own;
  return backward > relative ? backward : relative;
}
