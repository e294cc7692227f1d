#include "runtime/preconditioners/coarse/needle_space.h"

#include "runtime/mesh/cover.h"
#include "runtime/preconditioners/patches/ties.h"
#include "runtime/spaces/entity_map.h"
#include "runtime/spaces/transfer.h"
#include "runtime/strategy/shifts.h"

#include <math.h>
#include <string.h>

// The images of an entity on a cover are marked as the entity is.
const bool *mark_needles(Pool *pool, const Space *space, Diagonals diagonals) {
  const Mesh *mesh = space->mesh;
  const Element derivative = element_create(mesh->dim, space->element.k + 1, space->element.degree);
  bool *is_long = NEW_ARRAY(pool, bool, mesh->entity_count), has_needles = false;
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const int axis = measure_thinness(&space->element, &derivative, diagonals, cell).needle_axis;
    if (axis == NO_AXIS) continue;
    has_needles = true;
    for (int corner = 0; corner < 1 << mesh->dim; corner++)
      is_long[entity_origin(mesh, cell_entities(mesh, cell)[entity_through(corner, 1 << axis)])] =
          true;
  }
  team_checkpoint(mesh->team);
  if (!team_any(mesh->team, has_needles)) return NULL;
  bool *is_marked = NEW_ARRAY(pool, bool, mesh->entity_count);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const int *entities = cell_entities(mesh, cell);
    for (int edge = 0; edge < entities_per_cell(mesh->dim); edge++) {
      if (!is_long[entity_origin(mesh, entities[edge])]) continue;
      for (int e = edge; e < entities_per_cell(mesh->dim); e++)
        is_marked[entities[e]] |= entity_contains(e, edge);
    }
  }
  return is_marked;
}

double marked_share(const Mesh *mesh, const bool *is_marked) {
  double count = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    count += is_marked[cell_entities(mesh, cell)[entities_per_cell(mesh->dim) - 1]];
  return team_sum(mesh->team, count) / team_sum(mesh->team, mesh->owned_cells);
}

// The set of axes on which a function has a degree above that of the element of degree 1.
static int high_axes(const Element *element, Dof dof) {
  int axes = 0;
  for (int a = 0; a < element->dim; a++)
    axes |= (dof.index[a] >= 2 - has_axis(element->r_axes[dof.component], a)) << a;
  return axes;
}

// The coefficient of one FDM function in a mode of the same component.
static double coefficient_in_mode(const Element *element, Matrix hats, Dof mode, Dof function) {
  double product = 1;
  for (int a = 0; a < element->dim; a++) {
    const bool is_hat = !has_axis(element->r_axes[mode.component], a) && mode.index[a] < 2;
    product *= is_hat ? *matrix_at(hats, function.index[a], mode.index[a])
                      : function.index[a] == mode.index[a];
  }
  return product;
}

static void expand_mode(const Element *element, Matrix hats, int position, double *coefficients) {
  const Dof mode = element_dof(element, position);
  memset(coefficients, 0, (size_t)element->size * sizeof *coefficients);
  for (int i = element->offset[mode.component]; i < element->offset[mode.component + 1]; i++)
    coefficients[i] = coefficient_in_mode(element, hats, mode, element_dof(element, i));
}

// A sum that cancels to rounding is zero.
static double row_product(const SparseRow *row, const double *x) {
  double sum = 0, size = 0;
  for (int t = 0; t < row->count; t++) {
    sum += row->value[t] * x[row->column[t]];
    size += fabs(row->value[t] * x[row->column[t]]);
  }
  return fabs(sum) > NULL_SPACE_SHIFT * size ? sum : 0;
}

SparseRows expand_modes(Pool *pool, const NeedleSpace *needles, const Space *in) {
  const Element *element = &needles->space->element;
  const Matrix hats = hats_in_s_basis(pool, element->degree);
  const SparseRow *derivative =
      in->element.k > element->k ? derivative_rows(pool, needles->space, in, SPAN_WHOLE) : NULL;
  double *mode = NEW_ARRAY(pool, double, element->size);
  SparseRows rows = {.count = needles->mode_count,
                     .start = NEW_ARRAY(pool, int, needles->mode_count + 1)};
  for (int m = 0, columns = 0, terms = 0; m < rows.count; rows.start[++m] = terms) {
    expand_mode(element, hats, needles->positions[m], mode);
    for (int i = 0; i < in->element.size; i++) {
      const double coefficient = derivative ? row_product(&derivative[i], mode) : mode[i];
      if (coefficient == 0) continue;
      *APPEND(pool, rows.column, columns) = i;
      *APPEND(pool, rows.coefficient, terms) = coefficient;
    }
  }
  return rows;
}

// The edges of a cell that bring a mode into the space if they are marked; none at degree 1.
static EntitySet deciding_edges(const Element *element, int position) {
  const Dof dof = element_dof(element, position);
  const int axes = high_axes(element, dof);
  EntitySet set = 0;
  for (int corner = 0; axes && corner < 1 << element->dim; corner++) {
    const int edge = entity_through(corner, axes);
    if (entity_contains(element_entity(element, dof), edge)) set |= 1U << edge;
  }
  return set;
}

static EntitySet marked_entities(const Mesh *mesh, const bool *is_marked, int cell) {
  EntitySet set = 0;
  for (int e = 0; e < entities_per_cell(mesh->dim); e++)
    set |= (EntitySet)is_marked[cell_entities(mesh, cell)[e]] << e;
  return set;
}

// Flags the unknowns on the interface in `local_rows`, and lists the places of those inside cells.
static int *select_modes(Pool *pool, NeedleSpace *n) {
  const Space *space = n->space;
  const Mesh *mesh = space->mesh;
  EntitySet *deciding = NEW_ARRAY(pool, EntitySet, n->mode_count);
  for (int m = 0; m < n->mode_count; m++)
    deciding[m] = deciding_edges(&space->element, n->positions[m]);
  int *inner_places = NULL;
  for (int cell = 0, count = 0; cell < mesh->owned_cells; n->inner_start[++cell] = count) {
    const EntitySet marked = marked_entities(mesh, n->modes.is_marked, cell);
    for (int m = 0; m < n->mode_count; m++) {
      const int slot = space->slot[n->positions[m]];
      if (deciding[m] && !(marked & deciding[m])) continue;
      if (slot < 0) *APPEND(pool, inner_places, count) = interior_index(space, cell, ~slot);
      else n->local_rows[signed_index(cell_interface(space, cell)[slot * space->simd->lanes])] = 1;
    }
  }
  return inner_places;
}

// Flags and rows pass to periodic images untwisted.
static void number_unknowns(Pool *pool, NeedleSpace *n) {
  const Space *space = n->space;
  Team *team = space->mesh->team;
  Halo halo = space->halo;
  halo.mixing = NULL;
  n->places = select_modes(pool, n);
  team_checkpoint(team);
  halo_add(&halo, n->local_rows, n->local_rows);
  n->size = n->inner_start[space->mesh->owned_cells];
  for (int i = 0; i < space->owned_interface; i++)
    if (n->local_rows[i] > 0) *APPEND(pool, n->places, n->size) = i;
  team_checkpoint(team);
  const PetscInt size = n->size;
  MPI_Scan(&size, &n->first_row, 1, MPIU_INT, MPI_SUM, team->comm);
  n->first_row -= size;
  n->total = (PetscInt)team_sum(team, n->size);
  for (int i = n->inner_start[space->mesh->owned_cells]; i < n->size; i++)
    n->local_rows[n->places[i]] = (double)(n->first_row + i + 1);
  halo_read(&halo, n->local_rows, n->local_rows);
}

const NeedleSpace *needle_space_create(Pool *pool, const Space *space, NeedleModes modes) {
  const Element *element = &space->element;
  NeedleSpace *n = NEW(pool, NeedleSpace);
  *n = (NeedleSpace){.space = space,
                     .modes = modes,
                     .local_rows = local_array(pool, space),
                     .inner_start = NEW_ARRAY(pool, int, space->mesh->owned_cells + 1)};
  for (int position = 0; position < element->size; position++) {
    const int count = count_axes(high_axes(element, element_dof(element, position)));
    if (count == 1 || (count == 0 && modes.with_degree_one))
      *APPEND(pool, n->positions, n->mode_count) = position;
  }
  number_unknowns(pool, n);
  return n;
}

PetscInt needle_row(const NeedleSpace *needles, int cell, Signed position, int offset,
                    double *sign) {
  const Space *space = needles->space;
  const int slot = space->slot[signed_index(position)];
  if (slot >= 0) {
    const Signed dof = interface_dof(space, cell_interface(space, cell), position);
    *sign = signed_factor(dof);
    return (PetscInt)needles->local_rows[signed_index(dof) + offset] - 1;
  }
  *sign = signed_factor(position);
  for (int i = needles->inner_start[cell]; i < needles->inner_start[cell + 1]; i++)
    if (needles->places[i] == interior_index(space, cell, ~slot)) return needles->first_row + i;
  return -1;
}
