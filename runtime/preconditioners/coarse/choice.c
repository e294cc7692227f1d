#include "runtime/preconditioners/coarse/choice.h"

#include "runtime/preconditioners/coarse/amg.h"

#include <math.h>

// The most cells for which Cholesky is predicted to be the cheapest. On a compact mesh in 3D it
// takes about 60 cells^2 flops, and on a flat or graded one several times fewer.
//
// A cycle of hypre's costs as much as a solve with the factor of some 50,000 cells, and adds
// iterations. Geometric multigrid is ten times cheaper than that, so Cholesky beats it only while
// it is little beside the work at degree p. Both relax point by point, which thin cells defeat.
enum { CELLS_BEFORE_AMG = 1 << 16, CELLS_BEFORE_GMG = 4000, CELLS_IF_FLAT_OR_THIN = 200000 };
#define CELLS_BY_CUBED_DEGREE 100.0
#define THIN_ASPECT 8

static bool has_thin_cell(const BaseMesh *base) {
  for (int cell = 0; cell < base->cell_count; cell++) {
    double shortest = INFINITY, longest = 0;
    for (int a = 0; a < base->map.dim; a++) {
      double side = 0;
      for (int corner = 0; corner < 1 << base->map.dim; corner++)
        if (!has_axis(corner, a))
          side += corner_distance(base->map, base_cell_map(base, cell), corner, corner | 1 << a);
      shortest = fmin(shortest, side);
      longest = fmax(longest, side);
    }
    if (longest >= THIN_ASPECT * shortest) return true;
  }
  return false;
}

static CoarseMethod predict_cheapest(const BaseMesh *base, int refinements, int degree) {
  const double cells = ldexp(base->cell_count, base->map.dim * refinements);
  const double most = fmax(refinements ? CELLS_BEFORE_GMG : CELLS_BEFORE_AMG,
                           CELLS_BY_CUBED_DEGREE * pow(degree, 3));
  if (cells <= (base->map.dim == 2 ? CELLS_IF_FLAT_OR_THIN : most)) return COARSE_CHOLESKY;
  if (has_thin_cell(base)) return cells <= CELLS_IF_FLAT_OR_THIN ? COARSE_CHOLESKY : COARSE_AMG;
  return refinements ? COARSE_GMG : COARSE_AMG;
}

CoarseMethod resolve_coarse_method(CoarseMethod method, const BaseMesh *base, int refinements,
                                   int degree) {
  if (method == COARSE_AUTO) method = predict_cheapest(base, refinements, degree);
  return method == COARSE_AMG && !HAS_AMG ? COARSE_CHOLESKY : method;
}

CoarseMethod bottom_coarse_method(const BaseMesh *base) {
  return resolve_coarse_method(COARSE_AUTO, base, 0, 1);
}
