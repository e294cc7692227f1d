// Dense matrices of real or complex numbers, stored by columns, on LAPACK and the BLAS.
#pragma once

#include "compiler/support/pool.h"
#include "runtime/operators/complex_numbers.h"

#include <stdbool.h>

typedef struct {
  double *entries;
  int rows, columns;
  int stride; // numbers from one column to the next
  int width;  // doubles in a number: 1 if it is real, and 2 if it is complex
} Dense;

Dense dense_create(Pool *pool, int rows, int columns, int width);
Dense dense_copy(Pool *pool, Dense matrix);

// A view of the part that begins at a row and a column.
Dense dense_part(Dense matrix, int row, int column, int rows, int columns);

static inline double *dense_at(Dense matrix, int row, int column) {
  return matrix.entries + ((long)column * matrix.stride + row) * matrix.width;
}

static inline double complex dense_get(Dense matrix, int row, int column) {
  const double *entry = dense_at(matrix, row, column);
  return CMPLX(entry[0], matrix.width == 2 ? entry[1] : 0);
}

static inline void dense_set(Dense matrix, int row, int column, double complex value) {
  double *entry = dense_at(matrix, row, column);
  entry[0] = creal(value);
  if (matrix.width == 2) entry[1] = cimag(value);
}

// The largest magnitude among the entries' real and imaginary parts, or NaN if one is.
double dense_largest(Dense matrix);

// LU with partial pivoting, in place. Returns false if a pivot is zero.
bool dense_factor(Dense a, int *pivots);

// No transpose below takes conjugates. The first does b = A^-1 b with the LU of A in a, and the
// second c -= a b.
void dense_solve(Dense a, const int *pivots, Dense b);
void dense_subtract_product(Dense a, bool is_transposed, Dense b, Dense c);

// c = factor op(a) b + kept c. The mode "N" leaves a as it is, "T" transposes it, and "C" takes its
// adjoint.
void dense_add_product(const char *mode, double factor, Dense a, Dense b, double kept, Dense c);

// The number of negative eigenvalues of a real symmetric matrix.
int dense_negative_count(Pool *pool, Dense matrix);
