#include "runtime/preconditioners/coupled/local_factor.h"

#include "runtime/direct/factor.h"
#include "runtime/preconditioners/coupled/coupled_coarse.h"

// Whether a cell shares a vertex with one that has a trouble. Such neighbours hold the waves that
// run along the surface of a metal, and keep the cycles' errors away from a layer.
static bool is_near_trouble(const Mesh *mesh, FactoredCells factored, int cell) {
  for (int e = 0; e < entities_per_cell(mesh->dim); e++) {
    const int *star = &mesh->star_start[cell_entities(mesh, cell)[e]];
    for (int i = star[0]; i < star[1]; i++)
      if (factored.troubles[mesh->serial[mesh->stars[i].cell]]) return true;
  }
  return false;
}

Mat local_factor_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                        FormSum sum, SolverView *view) {
  const FactoredCells factored = discretisation->plan->coupled.factored;
  if (!factored.troubles) return NULL;
  const Mesh *mesh = discretisation->mesh;
  bool *cells = NEW_ARRAY(pool, bool, mesh->owned_cells);
  double count = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    count += cells[cell] = is_near_trouble(mesh, factored, cell);
  count = team_sum(mesh->team, count);
  const FactorRequest request = {
      .sum = sum, .shift = coupled_shift(discretisation->plan), .cells = cells};
  const Factor *factor = factor_create(pool, discretisation, layout, request);
  if (!factor) {
    choices_add(&view->choices, "factored cells", "none",
                "the operator's factor on %.0f cells has a pivot of zero", count);
    return NULL;
  }
  view->factor_nonzeros += factor_nonzeros(factor);
  solver_view_add(view, NULL,
                  string_format(pool, "the true operator on %.0f of %.0f cells: %s", count,
                                team_sum(mesh->team, mesh->owned_cells),
                                factor_describe(pool, factor)));
  return factor_inverse(factor);
}
