#include "runtime/preconditioners/spectrum.h"

#include <math.h>

Spectrum estimate_spectrum(Pool *pool, const Space *space, Span span, Mat matrix, Mat inverse,
                           int steps) {
  const Team *team = space->mesh->team;
  Pool *scratch = pool_create(pool);
  Vec b = vector_create(scratch, team, space_size(space, span)), x = vector_like(scratch, b);
  vector_fill_random(space, span, 1, b);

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
