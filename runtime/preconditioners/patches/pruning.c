#include "runtime/preconditioners/patches/pruning.h"

#include <math.h>

// The least weight of the derivative's components that hold the values' component along `axes`.
// Along a further axis of length h, mass over stiffness is beta (h / 2)^2 / alpha.
static double least_stiffness(const Element *derivative, Diagonals diagonals, long cell, int axes) {
  double least = INFINITY;
  for (int c = 0; c < derivative->components; c++)
    if (!(axes & ~derivative->r_axes[c]))
      least =
          fmin(least, component_mean(derivative, diagonals.cells[1] + cell * derivative->size, c));
  return least;
}

// Marks the cells whose stiffness is outweighed by the mass of one of their facets.
static void mark_by_facets(const Space *space, Diagonals diagonals, bool *is_dominated) {
  const Element *values = &space->element,
                derivative = element_create(values->dim, values->k + 1, values->degree);
  for (long f = 0; f < diagonals.facet_count; f++) {
    const CellFacet facet = diagonals.facets[f];
    const Signed *own = reorientation(space->reorientations, facet.frame);
    double mass[MAX_COMPONENTS] = {0};
    for (int i = 0; i < diagonals.trace_size[0]; i++) {
      const int c =
          element_dof(values, signed_index(own[diagonals.trace_position[0][i]])).component;
      mass[c] = fmax(mass[c], diagonals.traces[0][f * diagonals.trace_size[0] + i]);
    }
    for (int c = 0; c < values->components; c++)
      is_dominated[facet.cell] |=
          mass[c] > least_stiffness(&derivative, diagonals, facet.cell, values->r_axes[c]);
  }
}

// By cell: whether its mass outweighs its stiffness.
static bool *find_mass_dominated(Pool *pool, const Space *space, Diagonals diagonals) {
  const Element *values = &space->element,
                derivative = element_create(values->dim, values->k + 1, values->degree);
  bool *is_dominated = NEW_ARRAY(pool, bool, space->mesh->cell_count);
  if (!diagonals.cells[0]) return is_dominated;
  for (long cell = 0; cell < space->mesh->cell_count; cell++) {
    const int alike = diagonals.class_cell[diagonals.cell_class[cell]];
    is_dominated[cell] = is_dominated[alike];
    if (alike != cell) continue;
    for (int c = 0; c < values->components; c++)
      is_dominated[cell] |= component_mean(values, diagonals.cells[0] + cell * values->size, c) >
                            least_stiffness(&derivative, diagonals, cell, values->r_axes[c]);
  }
  return is_dominated;
}

void prune_patches(Pool *pool, const Space *space, Diagonals diagonals, const PatchList *list) {
  const Mesh *mesh = space->mesh;
  bool *is_dominated = find_mass_dominated(pool, space, diagonals);
  mark_by_facets(space, diagonals, is_dominated);
  for (Patch *patch = list->patches; patch < list->patches + list->count; patch++) {
    patch->part = STAR_PRUNED;
    for (int c = 0; c < patch->centre_count; c++) {
      const int *star = &mesh->star_start[list->centres[patch->first_centre + c]];
      for (int i = star[0]; i < star[1]; i++)
        if (is_dominated[mesh->stars[i].cell]) patch->part = STAR_WHOLE;
    }
  }
}

double share_dominated_by_mass(Pool *pool, const Space *space, Diagonals diagonals) {
  const Mesh *mesh = space->mesh;
  const bool *is_dominated = find_mass_dominated(pool, space, diagonals);
  double count = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++) count += is_dominated[cell];
  return team_sum(mesh->team, count) / team_sum(mesh->team, mesh->owned_cells);
}
