#include "runtime/eigen/eigen.h"

#include "runtime/eigen/arnoldi.h"
#include "runtime/eigen/lobpcg.h"
#include "runtime/eigen/mode_list.h"

// A search that has missed modes is repeated with twice the block, up to so many in all.
enum { MOST_SEARCHES = 3 };

// LOBPCG needs room for three blocks, beside the gradients.
static int largest_block(const Pencil *p) {
  const double dofs = team_sum(p->team, p->system.layout->size);
  return (int)fmin(INT_MAX, floor(dofs / (p->form->fields[0].family == FAMILY_HCURL ? 10 : 5)));
}

// If a term with no curl gives the gradients a range of values, they are the lowest modes, and
// their number is that of the mesh's potentials.
static void require_lowest_modes_with_curl(const Pencil *p, const ModeFilter *filter) {
  const CouplingSurvey *cells = p->system.discretisation->plan->cells;
  if (p->plan->is_plain && p->form->fields[0].family == FAMILY_HCURL && p->plan->suits_lobpcg &&
      !mode_filter_gradients(filter) && greatest_size(cells, value_slot(0), value_slot(0)) > 0 &&
      greatest_size(cells, value_slot(0), derivative_slot(0)) == 0)
    fail_input("%s: in an Hcurl eigenproblem, a term with no curl that fills the domain must be a "
               "multiple of the mass, since the lowest modes are otherwise gradients; or give "
               "eigenproblem.target",
               p->form->bilinear->place);
}

static void search_and_count(Pool *pool, const Pencil *p, const ModeFilter *filter,
                             ModeRequest request, Modes *modes) {
  int block_size = p->form->eigen_count + GUARD_VECTORS;
  long missing = 1;
  for (int search = 0; search < MOST_SEARCHES && missing > 0; search++, block_size *= 2) {
    const Findings findings = run_arnoldi(pool, p, filter, block_size, request, modes);
    if (!modes->outcome.converged || !findings.allows_census || !is_definite(p->plan)) return;
    missing = count_missing_modes(pool, p, findings, request.choices);
  }
  if (missing == 0) return;
  modes->outcome.converged = false;
  modes->outcome.reason = missing > 0 ? "the factor's inertia counts more modes than were found"
                                      : "the factor's inertia counts fewer modes than were found";
}

// Returns false if Arnoldi's method must take over.
static bool try_lobpcg(Pool *parent, const Pencil *p, const ModeFilter *filter, ModeRequest request,
                       Modes *modes) {
  const int null_bound = mode_filter_null_bound(filter), wanted = p->form->eigen_count + null_bound;
  Outcome *outcome = &modes->outcome;
  if (largest_block(p) < wanted + GUARD_VECTORS) {
    choices_add(request.choices, "method", modes->method = "arnoldi",
                "the mesh has room for a block of %d vectors, and LOBPCG needs %d",
                largest_block(p), wanted + GUARD_VECTORS);
    return false;
  }
  Pool *pool = pool_create(parent);
  run_lobpcg(pool, mode_problem_create(pool, p, filter, request.choices), null_bound,
             PetscMin(wanted + MOST_GUARD_VECTORS, largest_block(p)), modes, request);
  pool_destroy(pool);
  if (outcome->converged || outcome->iterations >= outcome->max_iterations || request.has_fallback)
    return true;
  choices_add(request.choices, "method", modes->method = "arnoldi",
              "LOBPCG ended after %d iterations, since %s", outcome->iterations, outcome->reason);
  return false;
}

Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, ModeRequest request) {
  const Pencil *pencil = pencil_create(pool, system);
  Modes modes = modes_create(results, pencil);
  const ModeFilter *filter = mode_filter_create(pool, pencil, request.choices);
  require_lowest_modes_with_curl(pencil, filter);
  modes.method =
      eigen_method_name(pencil->plan, system.preconditioner ? STRATEGY_MULTIGRID : STRATEGY_DIRECT);
  if (!system.preconditioner || !pencil->plan->suits_lobpcg ||
      !try_lobpcg(pool, pencil, filter, request, &modes))
    search_and_count(pool, pencil, filter, request, &modes);
  modes_finish(pencil, &modes);
  return modes;
}
