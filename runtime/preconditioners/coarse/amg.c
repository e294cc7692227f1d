#include "runtime/preconditioners/coarse/amg.h"

#include "runtime/spaces/transfer.h"

// hypre's default cycles want a matrix for each component.
static void interpolate_components(Pool *pool, const Space *scalars, const Space *space,
                                   Mat *components) {
  for (int a = 0; a < space->mesh->dim; a++)
    components[a] = vector_interpolation(pool, scalars, space, a);
}

const char *configure_amg(Pool *pool, PC pc, const Space *space) {
  const int k = space->element.k, dim = space->mesh->dim;
  PETSC(PCSetType(pc, PCHYPRE));
  PETSC(PCHYPRESetType(pc, k == 0 ? "boomeramg" : k == 1 ? "ams" : "ads"));
  if (k == 0) return "BoomerAMG";

  const Space *scalars = space_sibling(pool, space, 0, 1),
              *edges = k == 1 ? space : space_sibling(pool, space, 1, 1);
  Mat to_edges[MAX_DIM] = {0}, to_faces[MAX_DIM] = {0};
  interpolate_components(pool, scalars, edges, to_edges);
  PETSC(PCHYPRESetDiscreteGradient(pc, derivative_matrix(pool, scalars, edges, SPAN_WHOLE)));
  if (k == 2) {
    interpolate_components(pool, scalars, space, to_faces);
    PETSC(PCHYPRESetDiscreteCurl(pc, derivative_matrix(pool, edges, space, SPAN_WHOLE)));
  }
  PETSC(PCHYPRESetInterpolations(pc, dim, NULL, k == 2 ? to_faces : NULL, NULL, to_edges));
  // ADS learns the dimension from this call alone.
  if (k == 2) PETSC(PCSetCoordinates(pc, dim, 0, NULL));
  return k == 1 ? "AMS" : "ADS";
}
