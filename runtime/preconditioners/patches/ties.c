#include "runtime/preconditioners/patches/ties.h"

#include <math.h>
#include <stdlib.h>

// A cell is flat when its shortest side is shorter than the next by this factor.
#define FLATNESS 2

// The sides of a cell in the metric of the form, up to a common factor. The weight of a component
// is inversely proportional to the square of its sides' product. The derivative's weights tell,
// unless it is a scalar.
static void measure_sides(const Element *elements, Diagonals diagonals, long cell, double *sides) {
  const int d = elements[1].components > 1;
  const Element *element = &elements[d];
  for (int c = 0; c < element->components; c++) {
    const double root = sqrt(component_mean(element, diagonals.cells[d] + cell * element->size, c));
    if (element->k == 1) sides[__builtin_ctz((unsigned)element->r_axes[c])] = 1 / root;
    else sides[__builtin_ctz(~(unsigned)element->r_axes[c])] = root;
  }
}

// Adds a tie like `model` for each pair of the given entities of a cell that differ along `axis`.
static void tie_across(Pool *pool, Ties *ties, const int *entities, EntitySet set, int axis,
                       Tie model) {
  for (; set; set &= set - 1) {
    const int low = first_entity(set);
    if (entity_place(low, axis) != PLACE_LOW) continue;
    model.ends[0] = entities[low];
    model.ends[1] = entities[low + integer_power(3, axis)];
    // On a periodic mesh the two can be one. That still makes a needle's patch a sheet.
    if (model.ends[0] != model.ends[1] || !model.is_across_flat_cell)
      *APPEND(pool, ties->ties, ties->count) = model;
  }
}

static int compare_ties(const void *first, const void *second) {
  const Tie *a = first, *b = second;
  if (a->aspect != b->aspect) return a->aspect > b->aspect ? -1 : 1;
  return a->ends[0] != b->ends[0] ? a->ends[0] - b->ends[0] : a->ends[1] - b->ends[1];
}

Ties find_ties(Pool *pool, const Space *space, Diagonals diagonals, int entity_dim) {
  const Mesh *mesh = space->mesh;
  const Element elements[2] = {
      space->element, element_create(mesh->dim, space->element.k + 1, space->element.degree)};
  const EntitySet set = entities_of_dimension(mesh->dim, entity_dim);
  Ties ties = {0};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    double sides[MAX_DIM] = {0};
    measure_sides(elements, diagonals, cell, sides);
    for (int a = 0; a < mesh->dim; a++) {
      const double next = sides[(a + 1) % mesh->dim], last = sides[(a + mesh->dim - 1) % mesh->dim];
      const double aspect = fmax(next, last) / sides[a];
      const bool is_flat = fmin(next, last) >= FLATNESS * sides[a];
      if (aspect >= (is_flat ? FLAT_ASPECT : NEEDLE_ASPECT))
        tie_across(pool, &ties, cell_entities(mesh, cell), set, a,
                   (Tie){.aspect = (float)aspect, .is_across_flat_cell = is_flat});
    }
  }
  if (ties.count) qsort(ties.ties, (size_t)ties.count, sizeof(Tie), compare_ties);
  else ties.ties = NEW(pool, Tie);
  return ties;
}

Aspects measure_aspects(const Space *space, Diagonals diagonals) {
  const Mesh *mesh = space->mesh;
  const Element elements[2] = {
      space->element, element_create(mesh->dim, space->element.k + 1, space->element.degree)};
  double squares = 0, greatest = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    double sides[MAX_DIM] = {0};
    measure_sides(elements, diagonals, cell, sides);
    const double last = sides[mesh->dim - 1], aspect = fmax(fmax(sides[0], sides[1]), last) /
                                                       fmin(fmin(sides[0], sides[1]), last);
    squares += pow(fmin(aspect, NEEDLE_ASPECT), 2);
    greatest = fmax(greatest, fmin(aspect, NEEDLE_ASPECT));
  }
  const double mean = team_sum(mesh->team, squares) / team_sum(mesh->team, mesh->owned_cells);
  return (Aspects){sqrt(mean), team_max(mesh->team, greatest)};
}
