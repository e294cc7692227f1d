#include "runtime/strategy/coarse_choice.h"

#include "runtime/mesh/parents.h"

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

static double most_cells_for_cholesky(const BaseMesh *base, int refinements, int degree) {
  const double cells = ldexp(base->cell_count, base->map.dim * refinements),
               if_compact = fmax(refinements ? CELLS_BEFORE_GMG : CELLS_BEFORE_AMG,
                                 CELLS_BY_CUBED_DEGREE * pow(degree, 3));
  const bool is_lean = !refinements && base->lean_vertex_count >= cells / CELLS_BY_LEAN_VERTEX;
  if (base->map.dim == 2) return CELLS_IF_LEAN_OR_THIN;
  return is_lean || base->greatest_aspect >= THIN_ASPECT ? fmax(if_compact, CELLS_IF_LEAN_OR_THIN)
                                                         : if_compact;
}

// The tetrahedra's own spaces take a fifth more iterations, and their factor next to no time. That
// pays once the factor on the cells has grown beside the work at degree p. The tetrahedra's factor
// is as large as one on a tenth as many cells.
#define SPLIT_CELLS_BY_CUBED_DEGREE 2000.0

static double most_split_cells_for_cholesky(int degree) {
  return fmin(SPLIT_CELLS_BY_CUBED_DEGREE * pow(degree, 3), CELLS_IF_LEAN_OR_THIN);
}

static bool tetrahedra_pay(const BaseMesh *base, int refinements, int degree) {
  return !refinements && degree > 1 && base->cell_count > most_split_cells_for_cholesky(degree) &&
         base->cell_count <= FEWER_DOFS_ON_TETRAHEDRA * CELLS_IF_LEAN_OR_THIN &&
         is_split_from_tetrahedra(base);
}

CoarseMethod resolve_coarse_method(CoarseMethod method, const BaseMesh *base, int refinements,
                                   int degree) {
  if (method == COARSE_TETRAHEDRA && (refinements || !is_split_from_tetrahedra(base)))
    method = COARSE_AUTO;
  if (method == COARSE_AUTO) {
    if (tetrahedra_pay(base, refinements, degree)) return COARSE_TETRAHEDRA;
    if (ldexp(base->cell_count, base->map.dim * refinements) <=
        most_cells_for_cholesky(base, refinements, degree))
      return COARSE_CHOLESKY;
    method = refinements && base->greatest_aspect < THIN_ASPECT ? COARSE_GMG : COARSE_AMG;
  }
  return method == COARSE_AMG && !HAS_AMG ? COARSE_CHOLESKY : method;
}

CoarseMethod choose_coarse_method(const Form *form, const BaseMesh *base, Choices *choices) {
  const int refinements = form->mesh.refine;
  const CoarseMethod asked = form->solver.coarse,
                     method = resolve_coarse_method(asked, base, refinements, form->degree);
  const char *name = "coarse solver", *lack = HAS_AMG ? "" : "; this PETSc has no hypre for amg";
  if (asked == COARSE_TETRAHEDRA && method != asked)
    fail_input("solver.coarse: \"tetrahedra\" needs a mesh of tetrahedra alone, neither refined "
               "nor graded");
  if (asked != COARSE_AUTO)
    choices_add(choices, name, coarse_names[method], "solver.coarse is \"%s\"%s",
                coarse_names[asked], lack);
  else if (method == COARSE_TETRAHEDRA)
    choices_add(choices, name, coarse_names[method],
                "the mesh has %d quarters of tetrahedra, and Cholesky on those is predicted to be "
                "the cheapest only up to %.0f",
                base->cell_count, most_split_cells_for_cholesky(form->degree));
  else
    choices_add(
        choices, name, coarse_names[method],
        "the mesh has %.0f cells, and Cholesky is predicted to be the cheapest up to %.0f%s",
        ldexp(base->cell_count, base->map.dim * refinements),
        most_cells_for_cholesky(base, refinements, form->degree), lack);
  return method;
}

// A needle has as many modes as `degree` cells have at degree 1.
bool needles_fit_coarse_factor(const BaseMesh *base, int refinements, int degree) {
  return degree * ldexp(base->cell_count, base->map.dim * refinements) <= CELLS_IF_LEAN_OR_THIN;
}

CoarseMethod bottom_coarse_method(const BaseMesh *base) {
  return resolve_coarse_method(COARSE_AUTO, base, 0, 1);
}
