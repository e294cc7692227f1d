// Sparse rows of the maps between elements that act on each axis by a small matrix.
#pragma once

#include "compiler/element/element.h"

// The longest row is that of a cell's interior DOF in terms of its 8 vertices and 12 edges.
enum { LONGEST_SPARSE_ROW = 20 };

// A sparse row, whose columns ascend.
typedef struct {
  int count;
  long column[LONGEST_SPARSE_ROW];
  double value[LONGEST_SPARSE_ROW];
} SparseRow;

// Adds to one entry. A negative column stands for a constrained DOF, and is passed over.
void sparse_row_add(SparseRow *row, long column, double value);

Matrix identity_matrix(Pool *pool, int size);

// The maps below take the coefficients of `from` to those of `to`. Their rows have positions in
// `from` as columns. On an axis with the s basis they act by that axis's matrix in `along_s`.

// A row of a map between k-forms. On an axis with the r basis it acts by `along_r`.
SparseRow embedding_row(const Element *from, const Element *to, int position, const Matrix *along_s,
                        Matrix along_r);

// The exterior derivative, with `slope` the derivative on the interval, and `same_r` the identity.
SparseRow derivative_row(const Element *from, const Element *to, int position,
                         const Matrix *along_s, Matrix slope, Matrix same_r);
