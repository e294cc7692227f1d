// The dense matrix of a sum of forms on each cell, terms on its facets included. A column is the
// operator's own kernel applied to one basis function, so the matrix is that of the true operator.
#pragma once

#include "runtime/direct/dense.h"
#include "runtime/operators/form_sum.h"

// The rows of a cell's matrix come in blocks. A block is one part of the layout, or in a complex
// matrix a real part together with the imaginary part after it.
typedef struct {
  const Layout *layout;
  int width; // parts in a block, and doubles in a number
  int block_count;
  int start[MAX_FIELDS + 1]; // each block's first row, and then the number of rows
} CellShape;

CellShape cell_shape_create(const Layout *layout, bool is_complex);

static inline int block_field(const CellShape *shape, int block) { return block * shape->width; }
static inline int cell_shape_size(const CellShape *shape) {
  return shape->start[shape->block_count];
}
static inline const Space *block_space(const CellShape *shape, int block) {
  return shape->layout->spaces[block_field(shape, block)];
}

typedef struct CellMatrices CellMatrices;

// Each field's rows are multiplied by its scale.
CellMatrices *cell_matrices_create(Pool *pool, const Discretisation *discretisation,
                                   const CellShape *shape, FormSum sum, const double *row_scales);

// This rank's cells must be asked for in ascending order. The caller may change the matrix, which
// lasts until the next call.
Dense cell_matrix(CellMatrices *matrices, int cell);
