#include "runtime/preconditioners/coarse/gmg.h"

#include "runtime/preconditioners/coarse/parent_space.h"
#include "runtime/preconditioners/cycle/spectrum.h"
#include "runtime/spaces/transfer.h"

enum { CHEBYSHEV_STEPS = 2, LANCZOS_STEPS = 10 };

// x = diag(A)^-1 r + D diag(D^T A D)^-1 D^T r
typedef struct {
  Mat derivative; // NULL for scalars
  Vec r, x, scale, potential_scale, potential;
} HiptmairJacobi;

static void relax(void *context, const double *r, double *x) {
  const HiptmairJacobi *h = context;
  array_view_open(h->r, r);
  array_view_open(h->x, x);
  PETSC(VecPointwiseMult(h->x, h->scale, h->r));
  if (h->derivative) {
    PETSC(MatMultTranspose(h->derivative, h->r, h->potential));
    PETSC(VecPointwiseMult(h->potential, h->potential_scale, h->potential));
    PETSC(MatMultAdd(h->derivative, h->potential, h->x, h->x));
  }
  array_view_close(h->r);
  array_view_close(h->x);
}

static Vec inverse_diagonal(Pool *pool, Mat matrix) {
  Vec diagonal;
  PETSC(MatCreateVecs(matrix, &diagonal, NULL));
  petsc_own(pool, diagonal);
  PETSC(MatGetDiagonal(matrix, diagonal));
  PETSC(VecReciprocal(diagonal));
  return diagonal;
}

static void configure_relaxation(Pool *pool, KSP ksp, const Space *space, Mat matrix) {
  const Team *team = space->mesh->team;
  const int size = space_size(space, SPAN_WHOLE);
  HiptmairJacobi *h = NEW(pool, HiptmairJacobi);
  *h = (HiptmairJacobi){.r = array_view_create(pool, team, size),
                        .x = array_view_create(pool, team, size),
                        .scale = inverse_diagonal(pool, matrix)};
  if (space->element.k) {
    Pool *scratch = pool_create(pool);
    h->derivative = derivative_matrix(pool, space_sibling(scratch, space, space->element.k - 1, 1),
                                      space, SPAN_WHOLE);
    h->potential_scale = inverse_diagonal(pool, galerkin_product(scratch, matrix, h->derivative));
    h->potential = vector_like(pool, h->potential_scale);
    pool_destroy(scratch);
  }
  Mat relaxation = shell_matrix(pool, team, size, relax, h);
  const double greatest =
      estimate_spectrum(pool, space, SPAN_WHOLE, matrix, relaxation, LANCZOS_STEPS).greatest;
  PETSC(KSPSetType(ksp, KSPCHEBYSHEV));
  PETSC(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, CHEBYSHEV_STEPS));
  PETSC(KSPChebyshevSetEigenvalues(ksp, 1.1 * greatest, 0.15 * greatest));
  precondition_with(krylov_preconditioner(ksp), relaxation,
                    h->derivative ? "Hiptmair-Jacobi" : "Jacobi");
}

Bottom configure_gmg(Pool *pool, PC pc, const Space *space, Mat matrix) {
  const Mesh *finest = space->mesh;
  const Space *levels[MAX_REFINE + 1] = {space}; // finest first, down to the last that has DOFs
  int count = 1;
  for (; count <= finest->refinements; count++) {
    const Mesh *mesh = mesh_create(pool, finest->team, finest->base, finest->refinements - count);
    if (finest->cover)
      mesh = cover_create(pool, mesh, space->constraints.twists, mesh_copies(finest));
    levels[count] = space_create(pool, mesh, space->simd, space->element.k, 1, space->constraints);
    if (space_global_size(levels[count], SPAN_WHOLE) == 0) break;
  }
  PETSC(PCSetType(pc, PCMG));
  PETSC(PCMGSetLevels(pc, count, NULL));
  for (int i = 0;; i++) {
    KSP ksp;
    PETSC(PCMGGetSmoother(pc, count - 1 - i, &ksp));
    PETSC(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
    PETSC(KSPSetOperators(ksp, matrix, matrix));
    if (i == count - 1) return (Bottom){ksp, levels[i]};
    Mat embedding = refinement_embedding(pool, levels[i + 1], levels[i]);
    configure_relaxation(pool, ksp, levels[i], matrix);
    PETSC(PCMGSetInterpolation(pc, count - 1 - i, embedding));
    matrix = galerkin_product(pool, matrix, embedding);
  }
}
