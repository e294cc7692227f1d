#include "runtime/strategy/coarse_choice.h"

#include <math.h>

// The most cells for which Cholesky is predicted to be the cheapest. On a compact mesh of cubes it
// takes about 60 cells^2 flops. On a flat mesh, or one of split tetrahedra, it takes some four
// times fewer; such a mesh has a lean vertex for every few cells.
//
// A cycle of hypre's costs as much as several solves with the factor, and adds iterations.
// Geometric multigrid is ten times cheaper than that, so Cholesky beats it only while it is little
// beside the work at degree p. Both relax point by point, which thin cells defeat.
enum { CELLS_BEFORE_AMG = 1 << 16, CELLS_BEFORE_GMG = 4000, CELLS_IF_LEAN_OR_THIN = 200000 };
enum { CELLS_BY_LEAN_VERTEX = 4, THIN_ASPECT = 8 };
#define CELLS_BY_CUBED_DEGREE 100.0

static CoarseMethod predict_cheapest(const BaseMesh *base, int refinements, int degree) {
  const double cells = ldexp(base->cell_count, base->map.dim * refinements);
  const double most = fmax(refinements ? CELLS_BEFORE_GMG : CELLS_BEFORE_AMG,
                           CELLS_BY_CUBED_DEGREE * pow(degree, 3));
  const bool is_thin = base->greatest_aspect >= THIN_ASPECT,
             is_lean = !refinements && base->lean_vertex_count >= cells / CELLS_BY_LEAN_VERTEX;
  if (base->map.dim == 3 && cells <= most) return COARSE_CHOLESKY;
  if (cells <= CELLS_IF_LEAN_OR_THIN && (base->map.dim == 2 || is_lean || is_thin))
    return COARSE_CHOLESKY;
  return refinements && !is_thin ? COARSE_GMG : COARSE_AMG;
}

CoarseMethod resolve_coarse_method(CoarseMethod method, const BaseMesh *base, int refinements,
                                   int degree) {
  if (method == COARSE_AUTO) method = predict_cheapest(base, refinements, degree);
  return method == COARSE_AMG && !HAS_AMG ? COARSE_CHOLESKY : method;
}

CoarseMethod bottom_coarse_method(const BaseMesh *base) {
  return resolve_coarse_method(COARSE_AUTO, base, 0, 1);
}
