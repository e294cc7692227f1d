#include "runtime/eigen/eigen.h"

#include "runtime/eigen/davidson.h"
#include "runtime/eigen/lobpcg.h"
#include "runtime/strategy/plan.h"

// LOBPCG needs room for three blocks, beside the gradients.
static int largest_block(const Space *space) {
  return (int)fmin(
      INT_MAX, floor((double)space_global_size(space, SPAN_WHOLE) / (space->element.k ? 10 : 5)));
}

static void require_enough_dofs(const Form *form, const Space *space, int block_size) {
  if (largest_block(space) < block_size)
    fail_input("%s: eigenproblem.count: %d free DOFs are too few for %d eigenvalues; refine the "
               "mesh or raise the degree",
               form->name, (int)space_global_size(space, SPAN_WHOLE), form->eigen_count);
}

// If a term with no curl gives the gradients a range of values, they are the lowest modes, and
// their number is that of the mesh's potentials.
static void require_lowest_modes_with_curl(const Pencil *p, const ModeFilter *filter) {
  const CouplingSurvey *cells = p->system.discretisation->plan->cells;
  if (p->form->fields[0].family == FAMILY_HCURL && !is_inverted_eigenproblem(p->form) &&
      !mode_filter_gradients(filter) && greatest_size(cells, value_slot(0), value_slot(0)) > 0 &&
      greatest_size(cells, value_slot(0), derivative_slot(0)) == 0)
    fail_input("%s: in an Hcurl eigenproblem, a term with no curl that fills the domain must be a "
               "multiple of the mass, since the lowest modes are otherwise gradients; or give "
               "eigenproblem.target",
               p->form->bilinear->place);
}

// With room for the form's modes, and none found yet.
static Modes modes_create(Pool *results, const Pencil *p) {
  const Form *form = p->form;
  const int count = form->eigen_count;
  const Modes modes = {
      .outcome = {.rtol = form->solver.rtol, .max_iterations = form->solver.max_iterations},
      .values = NEW_ARRAY(results, double, count),
      .residuals = NEW_ARRAY(results, double, count),
      .imaginary_values = form->is_complex ? NEW_ARRAY(results, double, count) : NULL,
      .modes = NEW_ARRAY(results, Vec, count)};
  for (int i = 0; i < count; i++) modes.modes[i] = vector_like(results, p->x);
  return modes;
}

Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, ModeRequest request) {
  const Form *form = system.discretisation->model->form;
  const Space *space = system.layout->spaces[0];
  require_enough_dofs(form, space, form->eigen_count + GUARD_VECTORS);
  const Pencil *pencil = pencil_create(pool, system);
  const ModeFilter *filter = mode_filter_create(pool, pencil, request.choices);
  require_lowest_modes_with_curl(pencil, filter);
  Modes modes = modes_create(results, pencil);
  if (!system.preconditioner || is_inverted_eigenproblem(form)) {
    run_davidson(pool, pencil, filter, request, &modes);
    return modes;
  }
  const int null_bound = mode_filter_null_bound(filter), wanted = form->eigen_count + null_bound;
  require_enough_dofs(form, space, wanted + GUARD_VECTORS);
  run_lobpcg(pool, mode_problem_create(pool, pencil, filter, request.choices), null_bound,
             PetscMin(wanted + MOST_GUARD_VECTORS, largest_block(space)), &modes, request.progress);
  return modes;
}
