#include "runtime/preconditioners/patches/ties.h"

#include <math.h>
#include <stdlib.h>

// The sides of a cell in the metric of the form, up to a common factor. The weight of a component
// is inversely proportional to the square of its sides' product. The element is not a scalar.
static void measure_sides(const Element *element, const double *weights, double *sides) {
  for (int c = 0; c < element->components; c++) {
    const double root = sqrt(component_mean(element, weights, c));
    if (element->k == 1) sides[__builtin_ctz((unsigned)element->r_axes[c])] = 1 / root;
    else sides[__builtin_ctz(~(unsigned)element->r_axes[c])] = root;
  }
}

Thinness measure_thinness(const Element *element, const Element *derivative, Diagonals diagonals,
                          int cell) {
  const int d = derivative->components > 1, dim = element->dim;
  double sides[MAX_DIM] = {0};
  measure_sides(d ? derivative : element, diagonals.cells[d] + (long)cell * diagonals.size[d],
                sides);
  int shortest = 0, longest = dim - 1;
  for (int a = 0; a < dim; a++) {
    if (sides[a] < sides[shortest]) shortest = a;
    if (sides[a] > sides[longest]) longest = a;
  }
  const double next = fmin(sides[(shortest + 1) % dim], sides[(shortest + dim - 1) % dim]);
  const bool is_flat = next / sides[shortest] >= THIN_RATIO,
             is_needle = sides[longest] / (is_flat ? next : sides[shortest]) >= THIN_RATIO;
  return (Thinness){is_flat ? shortest : NO_AXIS, is_needle ? longest : NO_AXIS,
                    sides[longest] / sides[shortest]};
}

// Adds a tie like `model` for each pair of the given entities of a cell that differ along `axis`.
static void tie_across(Pool *pool, Ties *ties, const int *entities, EntitySet set, int axis,
                       Tie model) {
  for (; set; set &= set - 1) {
    const int low = first_entity(set);
    if (entity_place(low, axis) != PLACE_LOW) continue;
    model.ends[0] = entities[low];
    model.ends[1] = entities[low + integer_power(3, axis)];
    // On a periodic mesh the two can be one.
    if (model.ends[0] != model.ends[1]) *APPEND(pool, ties->ties, ties->count) = model;
  }
}

static int compare_ties(const void *first, const void *second) {
  const Tie *a = first, *b = second;
  if (a->aspect != b->aspect) return a->aspect > b->aspect ? -1 : 1;
  return a->ends[0] != b->ends[0] ? a->ends[0] - b->ends[0] : a->ends[1] - b->ends[1];
}

Ties find_ties(Pool *pool, const Space *space, Diagonals diagonals, int entity_dim) {
  const Mesh *mesh = space->mesh;
  const Element derivative = element_create(mesh->dim, space->element.k + 1, space->element.degree);
  const EntitySet set = entities_of_dimension(mesh->dim, entity_dim);
  Ties ties = {0};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const Thinness thinness = measure_thinness(&space->element, &derivative, diagonals, cell);
    if (thinness.flat_axis != NO_AXIS)
      tie_across(pool, &ties, cell_entities(mesh, cell), set, thinness.flat_axis,
                 (Tie){.aspect = (float)thinness.aspect});
  }
  if (ties.count) qsort(ties.ties, (size_t)ties.count, sizeof(Tie), compare_ties);
  else ties.ties = NEW(pool, Tie);
  return ties;
}

Aspects measure_aspects(const Space *space, Diagonals diagonals) {
  const Mesh *mesh = space->mesh;
  const Element derivative = element_create(mesh->dim, space->element.k + 1, space->element.degree);
  double squares = 0, greatest = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    const double aspect =
        fmin(measure_thinness(&space->element, &derivative, diagonals, cell).aspect, THIN_RATIO);
    squares += aspect * aspect;
    greatest = fmax(greatest, aspect);
  }
  const double mean = team_sum(mesh->team, squares) / team_sum(mesh->team, mesh->owned_cells);
  return (Aspects){sqrt(mean), team_max(mesh->team, greatest)};
}
