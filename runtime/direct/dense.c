#include "runtime/direct/dense.h"

#include <lapack.h>
#include <math.h>
#include <string.h>

// The BLAS have no header that all their builds share. A real and a complex routine differ only in
// how many doubles they read for a number. Fortran takes each string's length last.
typedef void MatrixProduct(const char *, const char *, const int *, const int *, const int *,
                           const double *, const double *, const int *, const double *, const int *,
                           const double *, double *, const int *, size_t, size_t);
typedef void VectorProduct(const char *, const int *, const int *, const double *, const double *,
                           const int *, const double *, const int *, const double *, double *,
                           const int *, size_t);
extern MatrixProduct dgemm_, zgemm_;
extern VectorProduct dgemv_, zgemv_;

Dense dense_create(Pool *pool, int rows, int columns, int width) {
  return (Dense){NEW_ARRAY(pool, double, (long)rows *columns *width), rows, columns, rows, width};
}

Dense dense_copy(Pool *pool, Dense matrix) {
  const Dense copy = dense_create(pool, matrix.rows, matrix.columns, matrix.width);
  for (int j = 0; j < matrix.columns; j++)
    memcpy(dense_at(copy, 0, j), dense_at(matrix, 0, j),
           (size_t)matrix.rows * (size_t)matrix.width * sizeof(double));
  return copy;
}

Dense dense_part(Dense matrix, int row, int column, int rows, int columns) {
  return (Dense){dense_at(matrix, row, column), rows, columns, matrix.stride, matrix.width};
}

double dense_largest(Dense matrix) {
  double largest = 0, sum = 0;
  for (int j = 0; j < matrix.columns; j++) {
    const double *column = dense_at(matrix, 0, j);
    for (int i = 0; i < matrix.rows * matrix.width; i++) {
      if (fabs(column[i]) > largest) largest = fabs(column[i]);
      sum += column[i];
    }
  }
  return isnan(sum) ? NAN : largest;
}

static lapack_complex_double *as_complex(Dense matrix) {
  return (lapack_complex_double *)matrix.entries;
}

bool dense_factor(Dense a, int *pivots) {
  lapack_int info = 0;
  if (a.rows == 0) return true;
  if (a.width == 1) LAPACK_dgetrf(&a.rows, &a.rows, a.entries, &a.stride, pivots, &info);
  else LAPACK_zgetrf(&a.rows, &a.rows, as_complex(a), &a.stride, pivots, &info);
  return info == 0;
}

void dense_solve(Dense a, const int *pivots, Dense b) {
  lapack_int info;
  if (b.rows == 0 || b.columns == 0) return;
  if (a.width == 1)
    LAPACK_dgetrs("N", &a.rows, &b.columns, a.entries, &a.stride, pivots, b.entries, &b.stride,
                  &info);
  else
    LAPACK_zgetrs("N", &a.rows, &b.columns, as_complex(a), &a.stride, pivots, as_complex(b),
                  &b.stride, &info);
}

void dense_add_product(const char *mode, double factor, Dense a, Dense b, double kept, Dense c) {
  const double alpha[2] = {factor, 0}, beta[2] = {kept, 0};
  const int step = 1;
  if (a.rows == 0 || a.columns == 0 || c.columns == 0) return;
  if (c.columns == 1)
    (a.width == 1 ? dgemv_ : zgemv_)(mode, &a.rows, &a.columns, alpha, a.entries, &a.stride,
                                     b.entries, &step, beta, c.entries, &step, 1);
  else
    (a.width == 1 ? dgemm_ : zgemm_)(mode, "N", &c.rows, &c.columns, &b.rows, alpha, a.entries,
                                     &a.stride, b.entries, &b.stride, beta, c.entries, &c.stride, 1,
                                     1);
}

void dense_subtract_product(Dense a, bool is_transposed, Dense b, Dense c) {
  dense_add_product(is_transposed ? "T" : "N", -1, a, b, 1, c);
}

// By Sylvester's law, the matrix has the inertia of the D in its factor L D L^T. Each block of two
// rows in Bunch and Kaufman's D has one eigenvalue of either sign.
int dense_negative_count(Pool *pool, Dense matrix) {
  if (matrix.rows == 0) return 0;
  Pool *scratch = pool_create(pool);
  const Dense d = dense_copy(scratch, matrix);
  const lapack_int room = 64 * d.rows;
  lapack_int *pivots = NEW_ARRAY(scratch, lapack_int, d.rows), info;
  LAPACK_dsytrf("L", &d.rows, d.entries, &d.stride, pivots, NEW_ARRAY(scratch, double, room), &room,
                &info);
  int count = 0;
  for (int i = 0; i < d.rows; i += pivots[i] < 0 ? 2 : 1)
    count += pivots[i] < 0 || *dense_at(d, i, i) < 0;
  pool_destroy(scratch);
  return count;
}
