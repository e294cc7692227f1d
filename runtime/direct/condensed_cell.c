#include "runtime/direct/condensed_cell.h"

#include "runtime/direct/row_sizes.h"

#include <math.h>

// Eliminating the interior loses about as many digits as the scaled X has. Past this, a cell is
// left whole, which costs time and changes no answer.
#define LARGEST_RESPONSE 1e4

// Two mirrored entries of the scaled matrix are equal but for rounding if they differ by less.
#define ASYMMETRY 1e-13

// A free DOF of the cell.
typedef struct {
  int row;           // in the cell's matrix
  double sign;       // against the DOF's own direction
  int unknown;       // or -1 in the interior
  VectorPlace place; // in the interior
} CellDof;

typedef struct {
  CellDof *items;
  int count, inner;
} CellDofs;

static void list_interior(const CellShape *shape, int cell, bool lists_means, CellDofs *dofs) {
  for (int block = 0; block < shape->block_count; block++) {
    const Space *space = block_space(shape, block);
    if (!space_has_cell(space, cell)) continue;
    for (int i = 0; i < space->interior_size; i++) {
      const int position = space->interior_position[i];
      const bool is_mean = space->element.k == space->element.dim && position == 0;
      if (is_mean != lists_means) continue;
      dofs->items[dofs->count++] =
          (CellDof){shape->start[block] + position, 1, -1,
                    block_place(shape, block, interior_index(space, cell, i))};
    }
  }
}

static CellDofs list_dofs(Pool *pool, const Unknowns *unknowns, int cell) {
  const CellShape *shape = unknowns->shape;
  CellDofs dofs = {.items = NEW_ARRAY(pool, CellDof, cell_shape_size(shape))};
  list_interior(shape, cell, false, &dofs);
  dofs.inner = dofs.count;
  list_interior(shape, cell, true, &dofs);
  for (int block = 0; block < shape->block_count; block++) {
    const Space *space = block_space(shape, block);
    for (int i = 0; i < space->interface_size; i++) {
      const Signed dof = cell_interface(space, cell)[i * space->simd->lanes];
      if (signed_index(dof) >= space->free_interface) continue;
      dofs.items[dofs.count++] =
          (CellDof){.row = shape->start[block] + space->interface_position[i],
                    .sign = signed_factor(dof),
                    .unknown = unknowns->start[block] + signed_index(dof)};
    }
  }
  return dofs;
}

static Dense select_and_scale(Pool *pool, Dense matrix, CellDofs dofs, const double *scales) {
  const int width = matrix.width;
  const Dense scaled = dense_create(pool, dofs.count, dofs.count, width);
  double *factors = NEW_ARRAY(pool, double, dofs.count);
  for (int i = 0; i < dofs.count; i++) factors[i] = dofs.items[i].sign * scales[i];
  for (int j = 0; j < dofs.count; j++) {
    const double *from = dense_at(matrix, 0, dofs.items[j].row);
    double *to = dense_at(scaled, 0, j);
    for (int part = 0; part < width; part++)
      for (int i = 0; i < dofs.count; i++)
        to[i * width + part] = factors[i] * from[dofs.items[i].row * width + part] * factors[j];
  }
  return scaled;
}

static bool is_symmetric(Dense matrix) {
  for (int j = 0; j < matrix.columns; j++)
    for (int i = 0; i < j; i++)
      for (int part = 0; part < matrix.width; part++) {
        const double entry = dense_at(matrix, i, j)[part], mirror = dense_at(matrix, j, i)[part];
        if (fabs(entry - mirror) > ASYMMETRY * (1 + fabs(entry))) return false;
      }
  return true;
}

// Returns false if the inner rows cannot be eliminated stably.
static bool eliminate_inner(Pool *pool, Dense scaled, CondensedCell *c) {
  c->factor = dense_copy(pool, dense_part(scaled, 0, 0, c->inner, c->inner));
  c->response = dense_copy(pool, dense_part(scaled, 0, c->inner, c->inner, c->outer));
  c->pivots = NEW_ARRAY(pool, int, c->inner);
  if (!dense_factor(c->factor, c->pivots)) return false;
  dense_solve(c->factor, c->pivots, c->response);
  return dense_largest(c->response) <= LARGEST_RESPONSE;
}

static void choose_inner_rows(Pool *pool, Dense scaled, int inner, CondensedCell *c) {
  Pool *trial = pool_create(pool);
  c->inner = inner;
  c->outer = scaled.rows - inner;
  if (eliminate_inner(trial, scaled, c)) return;
  pool_destroy(trial);
  choose_inner_rows(pool, scaled, 0, c);
}

static void place_rows(const Condensation *how, int cell, CellDofs dofs, const double *sizes,
                       CondensedCell *c) {
  c->places = NEW_ARRAY(how->pool, VectorPlace, c->inner);
  c->unknowns = NEW_ARRAY(how->pool, int, c->outer);
  c->sizes = NEW_ARRAY(how->scratch, double, c->outer);
  for (int i = 0; i < c->inner; i++) {
    const VectorPlace place = c->places[i] = dofs.items[i].place;
    how->row_sizes[place.real] = how->row_sizes[place.imaginary] = sizes[dofs.items[i].row];
  }
  for (int i = 0; i < c->outer; i++) {
    const CellDof *dof = &dofs.items[c->inner + i];
    c->unknowns[i] =
        dof->unknown >= 0 ? dof->unknown : unknowns_add_inner(how->unknowns, cell, dof->place);
    c->sizes[i] = sizes[dof->row];
  }
}

CondensedCell condense_cell(const Condensation *how, int cell, Dense matrix) {
  Pool *work = pool_create(how->scratch);
  double *sizes = NEW_ARRAY(work, double, matrix.rows);
  size_and_shift_rows(work, how->unknowns->shape, matrix, how->shift, sizes);
  const CellDofs dofs = list_dofs(work, how->unknowns, cell);
  CondensedCell c = {.scales = NEW_ARRAY(how->pool, double, dofs.count)};
  for (int i = 0; i < dofs.count; i++) {
    const double size = sizes[dofs.items[i].row];
    c.scales[i] = size > 0 ? 1 / sqrt(size) : 1;
  }
  const Dense scaled = select_and_scale(work, matrix, dofs, c.scales);
  if (!isfinite(dense_largest(scaled)))
    fail_input("a coefficient of the operator is not finite (NaN or infinite) at a quadrature "
               "point, or the numbers overflow");
  c.is_symmetric = is_symmetric(scaled);
  choose_inner_rows(how->pool, scaled, dofs.inner, &c);
  place_rows(how, cell, dofs, sizes, &c);
  const Dense coupling = dense_part(scaled, c.inner, 0, c.outer, c.inner);
  c.schur = dense_copy(how->scratch, dense_part(scaled, c.inner, c.inner, c.outer, c.outer));
  dense_subtract_product(coupling, false, c.response, c.schur);
  if (!c.is_symmetric) c.coupling = dense_copy(how->pool, coupling);
  if (how->counts_inertia)
    c.negative_count = dense_negative_count(work, dense_part(scaled, 0, 0, c.inner, c.inner));
  pool_destroy(work);
  return c;
}

// ---- Solving

static Dense read_inner_load(const CondensedCell *c, const double *load, Dense work) {
  const Dense inner = dense_part(work, 0, 0, c->inner, 1);
  for (int i = 0; i < c->inner; i++)
    dense_set(inner, i, 0,
              c->scales[i] * CMPLX(load[c->places[i].real], load[c->places[i].imaginary]));
  return inner;
}

// X^T is A_GI A_II^-1 for a symmetric matrix.
void condensed_cell_eliminate(const CondensedCell *c, const double *load, Dense outer, Dense work) {
  if (c->inner == 0) return;
  const Dense inner = read_inner_load(c, load, work),
              share = dense_part(work, c->inner, 0, c->outer, 1);
  for (int i = 0; i < c->outer; i++) dense_set(share, i, 0, 0);
  if (c->is_symmetric) dense_subtract_product(c->response, true, inner, share);
  else {
    dense_solve(c->factor, c->pivots, inner);
    dense_subtract_product(c->coupling, false, inner, share);
  }
  for (int i = 0; i < c->outer; i++)
    dense_set(outer, c->unknowns[i], 0,
              dense_get(outer, c->unknowns[i], 0) +
                  dense_get(share, i, 0) / c->scales[c->inner + i]);
}

void condensed_cell_substitute(const CondensedCell *c, const double *load, Dense outer, Dense work,
                               double *x) {
  if (c->inner == 0) return;
  const Dense inner = read_inner_load(c, load, work),
              known = dense_part(work, c->inner, 0, c->outer, 1);
  for (int i = 0; i < c->outer; i++)
    dense_set(known, i, 0, dense_get(outer, c->unknowns[i], 0) / c->scales[c->inner + i]);
  dense_solve(c->factor, c->pivots, inner);
  dense_subtract_product(c->response, false, known, inner);
  for (int i = 0; i < c->inner; i++) {
    const double *value = dense_at(inner, i, 0);
    x[c->places[i].imaginary] = c->scales[i] * value[inner.width - 1];
    x[c->places[i].real] = c->scales[i] * value[0];
  }
}
