#include "runtime/eigen/arnoldi_space.h"

#include <lapack.h>

// A vector is in the space if less than this share of it lies outside.
#define LEAST_NEW_SHARE 1e-12

ArnoldiSpace arnoldi_space_create(Pool *pool, const Team *team, const Resolvent *resolvent,
                                  int capacity) {
  return (ArnoldiSpace){team, resolvent_columns(pool, resolvent, capacity),
                        resolvent_columns(pool, resolvent, capacity), 0};
}

// Overwrites the matrix.
static void find_eigenvectors(Pool *pool, Dense matrix, ArnoldiPairs pairs) {
  const lapack_int n = matrix.rows, one = 1, room = 64 * n;
  double *real = NEW_ARRAY(pool, double, 2 * n), *imaginary = real + n,
         *work = NEW_ARRAY(pool, double, 2 * room);
  lapack_int info;
  if (matrix.width == 2) {
    LAPACK_zgeev("N", "V", &n, (double complex *)matrix.entries, &n, pairs.values, NULL, &one,
                 (double complex *)pairs.coefficients.entries, &n, (double complex *)work, &room,
                 real, &info);
  } else {
    LAPACK_dgeev("N", "V", &n, matrix.entries, &n, real, imaginary, NULL, &one,
                 pairs.coefficients.entries, &n, work, &room, &info);
    for (int i = 0; i < n; i++) pairs.values[i] = CMPLX(real[i], imaginary[i]);
  }
  require_lapack_success((int)info);
}

// Ranks on unlike processors may round differently.
ArnoldiPairs small_eigenpairs(Pool *pool, const Team *team, Dense matrix) {
  const int n = matrix.rows;
  const ArnoldiPairs pairs = {NEW_ARRAY(pool, double complex, n),
                              dense_create(pool, n, n, matrix.width)};
  if (n == 0) return pairs;
  if (!isfinite(dense_largest(matrix)))
    fail_environment("the projected eigenproblem is not finite (NaN or infinite)");
  find_eigenvectors(pool, matrix, pairs);
  MPI_Bcast(pairs.values, 2 * n, MPI_DOUBLE, 0, team->comm);
  MPI_Bcast(pairs.coefficients.entries, n * n * matrix.width, MPI_DOUBLE, 0, team->comm);
  return pairs;
}

ArnoldiPairs arnoldi_pairs(Pool *pool, const ArnoldiSpace *s) {
  return small_eigenpairs(pool, s->team,
                          columns_products(pool, s->team, columns_from(s->basis, 0, s->size),
                                           columns_from(s->images, 0, s->size)));
}

void arnoldi_space_combine(ArnoldiSpace *s, Dense coefficients) {
  Pool *pool = pool_create(NULL);
  columns_combine_in_place(pool, columns_from(s->basis, 0, s->size), coefficients);
  columns_combine_in_place(pool, columns_from(s->images, 0, s->size), coefficients);
  pool_destroy(pool);
  s->size = 0;
}

// Gram and Schmidt's method, twice.
Dense arnoldi_space_deflate(Pool *pool, const ArnoldiSpace *s, Dense x) {
  const Dense basis = columns_from(s->basis, 0, s->size),
              parts = dense_create(pool, s->size, 1, x.width);
  for (int pass = 0; pass < 2; pass++) {
    const Dense more = columns_products(pool, s->team, basis, x);
    columns_add(basis, more, -1, x);
    columns_add_multiple(1, more, parts);
  }
  return parts;
}

// Does the same to the image, if there is one.
static bool orthonormalise(const ArnoldiSpace *s, Dense x, Dense image) {
  Pool *pool = pool_create(NULL);
  const double before = columns_length(s->team, x);
  const Dense parts = arnoldi_space_deflate(pool, s, x);
  const double after = columns_length(s->team, x);
  const bool is_new = after > LEAST_NEW_SHARE * before;
  if (is_new) {
    columns_scale(1 / after, x);
    if (image.columns) columns_add(columns_from(s->images, 0, s->size), parts, -1, image);
    columns_scale(1 / after, image);
  }
  pool_destroy(pool);
  return is_new;
}

bool arnoldi_space_orthonormalise(const ArnoldiSpace *s, Dense x) {
  return orthonormalise(s, x, NO_COLUMNS);
}

bool arnoldi_space_admit(ArnoldiSpace *s, int column) {
  if (!orthonormalise(s, columns_from(s->basis, column, 1), columns_from(s->images, column, 1)))
    return false;
  column_copy(s->basis, column, s->basis, s->size);
  column_copy(s->images, column, s->images, s->size++);
  return true;
}
