#include "runtime/preconditioners/coarse/needles.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/patches/ties.h"
#include "runtime/strategy/shifts.h"

// From the modes on the interface.
static const Prolongation *embed_modes(Pool *pool, const NeedleSpace *needles,
                                       NeedleProblem problem) {
  Pool *scratch = pool_create(pool);
  const SparseRows modes = expand_modes(scratch, needles, problem.space);
  SparseRow *rows = NEW_ARRAY(scratch, SparseRow, problem.space->element.size);
  for (int m = 0; m < modes.count; m++) {
    if (needles->space->slot[needles->positions[m]] < 0) continue;
    for (int t = modes.start[m]; t < modes.start[m + 1]; t++)
      sparse_row_add(&rows[modes.column[t]], needles->positions[m], modes.coefficient[t]);
  }
  const Prolongation *embedding =
      interface_prolongation(pool, needles->space, problem.space, problem.span, rows,
                             problem.modes.with_degree_one ? NULL : problem.modes.is_marked);
  pool_destroy(scratch);
  return embedding;
}

// `from` is the problem's space, or its potentials.
static void add_correction(Pool *pool, Corrections *corrections, NeedleProblem problem,
                           const Space *from, PlainRequest request, SolverView *view) {
  Pool *scratch = pool_create(pool);
  const NeedleSpace *needles = needle_space_create(scratch, from, problem.modes);
  if (needles->total > 0) {
    const Selection selection = {needles->size, needles->places,
                                 space_size(problem.space, problem.span)};
    Mat matrix = assemble_needle_matrix(pool, needles, problem.kernel),
        solver = plain_solver(pool, from, matrix, request, view);
    corrections->items[corrections->count++] =
        correction_create(pool, from, embed_modes(pool, needles, problem), solver, &selection);
  }
  pool_destroy(scratch);
}

void add_needle_corrections(Pool *pool, Corrections *corrections, NeedleProblem problem,
                            SolverView *view) {
  const Space *space = problem.space;
  const bool is_joint = problem.modes.with_degree_one,
             hides_mass = shift_hides_mass(pool, problem.degree_one);
  PlainRequest request = {hides_mass || problem.degree_one.is_singular ? NULL_SPACE_SHIFT
                                                                       : ROUNDING_SHIFT,
                          COARSE_CHOLESKY, is_joint ? "coarse_" : "needle_",
                          is_joint ? "degree 1 and needles" : "needles"};
  solver_view_choose(
      view, "needles", is_joint ? "in the coarse factor" : "in a factor of their own",
      string_format(pool,
                    "%.2g%% of the cells touch the long edge of a cell that is at least %g times "
                    "longer than it is wide%s",
                    100 * marked_share(space->mesh, problem.modes.is_marked), THIN_RATIO,
                    hides_mass ? "; the mass is tiny, so the potentials are apart" : ""));
  event_begin(EVENT_COARSE_SETUP);
  add_correction(pool, corrections, problem, space, request, view);
  request.prefix = string_format(pool, "%spotential_", request.prefix);
  if (hides_mass)
    add_correction(pool, corrections, problem,
                   space_sibling(pool, space, space->element.k - 1, space->element.degree), request,
                   view);
  event_end(EVENT_COARSE_SETUP, 0, 0);
}
