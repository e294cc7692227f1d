#include "runtime/preconditioners/cycle/spectrum.h"

#include <math.h>

// When the mass is small, the kernel of d carries nearly all the energy of a random residual, and
// Lanczos would not see the rest. The residual of a random error is the other way round.
static void add_stiff_part(Pool *pool, const Space *space, Span span, Mat matrix, Mat inverse,
                           Vec b) {
  Vec work = vector_like(pool, b), stiff = vector_like(pool, b);
  vector_fill_random(space, span, 2, work);
  PETSC(MatMult(matrix, work, stiff));
  const double stiff_norm = sqrt(vector_dot(work, stiff));
  PETSC(VecAXPY(b, natural_norm(inverse, b, work) / stiff_norm, stiff));
}

Spectrum estimate_spectrum(Pool *pool, const Space *space, Span span, Mat matrix, Mat inverse,
                           int steps) {
  const Team *team = space->mesh->team;
  Pool *scratch = pool_create(pool);
  Vec b = vector_create(scratch, team, space_size(space, span)), x = vector_like(scratch, b);
  vector_fill_random(space, span, 1, b);
  if (space->element.k > 0) add_stiff_part(scratch, space, span, matrix, inverse, b);

  KSP lanczos = krylov_create(scratch, team, KSPCG, matrix, NULL);
  precondition_with(krylov_preconditioner(lanczos), inverse, "relaxation");
  PETSC(KSPSetComputeSingularValues(lanczos, PETSC_TRUE));
  PETSC(KSPSetNormType(lanczos, KSP_NORM_NATURAL));
  PETSC(KSPSetTolerances(lanczos, 1e-10, 0, PETSC_MAX_REAL, steps));
  PETSC(KSPSolve(lanczos, b, x));
  Spectrum spectrum;
  PETSC(KSPComputeExtremeSingularValues(lanczos, &spectrum.greatest, &spectrum.least));
  pool_destroy(scratch);
  return spectrum.greatest > 0 && isfinite(spectrum.greatest) ? spectrum : (Spectrum){1, 1};
}
