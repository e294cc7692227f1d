#include "runtime/spaces/kronecker.h"

#include "compiler/support/failure.h"

#include <math.h>

// The small matrices have entries of order 1, and exact zeros up to rounding.
#define ROUNDED_ZERO 1e-14

void sparse_row_add(SparseRow *row, long column, double value) {
  if (column < 0) return;
  int at = 0;
  while (at < row->count && row->column[at] < column) at++;
  if (at < row->count && row->column[at] == column) {
    row->value[at] += value;
    return;
  }
  if (row->count == LONGEST_SPARSE_ROW) fail_environment("a row of a transfer outgrew its buffer");
  for (int i = row->count++; i > at; i--) {
    row->column[i] = row->column[i - 1];
    row->value[i] = row->value[i - 1];
  }
  row->column[at] = column;
  row->value[at] = value;
}

Matrix identity_matrix(Pool *pool, int size) {
  const Matrix matrix = matrix_create(pool, size, size);
  for (int i = 0; i < size; i++) *matrix_at(matrix, i, i) = 1;
  return matrix;
}

// Adds the row `dof.index` of a Kronecker product, which acts on the component `dof.component`.
static void add_kronecker_row(SparseRow *row, const Element *from, const Matrix *factors, Dof dof,
                              double scale) {
  SparseRow along[MAX_DIM];
  for (int a = 0; a < MAX_DIM; a++) {
    along[a].count = 0;
    if (a >= from->dim) {
      sparse_row_add(&along[a], 0, 1);
      continue;
    }
    for (int j = 0; j < factors[a].columns; j++)
      if (fabs(*matrix_at(factors[a], dof.index[a], j)) > ROUNDED_ZERO)
        sparse_row_add(&along[a], j, *matrix_at(factors[a], dof.index[a], j));
  }
  for (int k = 0; k < along[2].count; k++)
    for (int j = 0; j < along[1].count; j++)
      for (int i = 0; i < along[0].count; i++) {
        const Dof source = {
            dof.component,
            {(int)along[0].column[i], (int)along[1].column[j], (int)along[2].column[k]}};
        sparse_row_add(row, element_position(from, source),
                       scale * along[0].value[i] * along[1].value[j] * along[2].value[k]);
      }
}

static void choose_factors(int r_axes, const Matrix *along_s, Matrix along_r, Matrix *factors) {
  for (int a = 0; a < MAX_DIM; a++) factors[a] = has_axis(r_axes, a) ? along_r : along_s[a];
}

SparseRow embedding_row(const Element *from, const Element *to, int position, const Matrix *along_s,
                        Matrix along_r) {
  const Dof dof = element_dof(to, position);
  Matrix factors[MAX_DIM];
  choose_factors(to->r_axes[dof.component], along_s, along_r, factors);
  SparseRow row = {0};
  add_kronecker_row(&row, from, factors, dof, 1);
  return row;
}

// d(u dx_S) is the sum over the axes a outside S of (du / dx_a) dx_a ^ dx_S.
SparseRow derivative_row(const Element *from, const Element *to, int position,
                         const Matrix *along_s, Matrix slope, Matrix same_r) {
  Dof dof = element_dof(to, position);
  const int axes = to->r_axes[dof.component];
  SparseRow row = {0};
  for (int a = 0; a < to->dim; a++) {
    if (!has_axis(axes, a)) continue;
    Matrix factors[MAX_DIM];
    choose_factors(axes, along_s, same_r, factors);
    factors[a] = slope;
    dof.component = element_component(from, axes - (1 << a));
    add_kronecker_row(&row, from, factors, dof, wedge_sign(a, axes));
  }
  return row;
}
