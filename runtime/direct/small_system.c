#include "runtime/direct/small_system.h"

#include <lapack.h>
#include <math.h>

enum { POWER_STEPS = 16 };

static void share(const Team *team, Dense matrix) {
  MPI_Bcast(matrix.entries, matrix.stride * matrix.columns, MPI_DOUBLE, 0, team->comm);
}

// LAPACK's expert driver scales the rows and the columns, and refines the solution.
Dense small_inverse(Pool *pool, const Team *team, Dense matrix) {
  const lapack_int n = matrix.rows;
  const Dense inverse = dense_create(pool, n, n, 1);
  Pool *scratch = pool_create(pool);
  const Dense a = dense_copy(scratch, matrix), identity = dense_create(scratch, n, n, 1);
  for (int i = 0; i < n; i++) *dense_at(identity, i, i) = 1;
  double *room = NEW_ARRAY(scratch, double, (long)n *(n + 8)), *factors = room + 8L * n, condition;
  lapack_int *pivots = NEW_ARRAY(scratch, lapack_int, 2 * n), info = 1;
  char scaling = 'N';
  if (isfinite(dense_largest(a)))
    LAPACK_dgesvx("E", "N", &n, &n, a.entries, &n, factors, &n, pivots, &scaling, room, room + n,
                  identity.entries, &n, inverse.entries, &n, &condition, room + 2L * n,
                  room + 3L * n, room + 4L * n, pivots + n, &info);
  if (info > 0 && info <= n)
    for (int i = 0; i < n * n; i++) inverse.entries[i] = NAN;
  pool_destroy(scratch);
  share(team, inverse);
  return inverse;
}

void small_multiply(Dense matrix, const double *x, double *y) {
  for (int i = 0; i < matrix.rows; i++) {
    y[i] = 0;
    for (int j = 0; j < matrix.columns; j++) y[i] += *dense_at(matrix, i, j) * x[j];
  }
}

// The power method. The first half of its steps forget the units of the start, and the mean growth
// over the second half is the radius, even if the steps go round a cycle.
double small_amplification(Pool *pool, const Team *team, Dense inverse, Dense sizes) {
  if (!isfinite(dense_largest(inverse))) return INFINITY;
  const int n = inverse.rows;
  Pool *scratch = pool_create(pool);
  const Dense magnitudes = dense_copy(scratch, inverse), x = dense_create(scratch, n, 1, 1);
  double *image = NEW_ARRAY(scratch, double, n), radius = 1;
  for (int i = 0; i < n * n; i++) magnitudes.entries[i] = fabs(magnitudes.entries[i]);
  for (int i = 0; i < n; i++) x.entries[i] = 1;
  for (int step = 0; step < POWER_STEPS; step++) {
    small_multiply(sizes, x.entries, image);
    small_multiply(magnitudes, image, x.entries);
    const double growth = dense_largest(x);
    if (2 * step >= POWER_STEPS || growth == 0) radius *= pow(growth, 2.0 / POWER_STEPS);
    for (int i = 0; i < n; i++) x.entries[i] = growth > 0 ? x.entries[i] / growth : 0;
  }
  pool_destroy(scratch);
  return team_max(team, radius);
}

Dense small_range(Pool *pool, const Team *team, Dense matrix, double least) {
  const lapack_int rows = matrix.rows, columns = matrix.columns, one = 1,
                   work_size = 5 * (rows + columns);
  const Dense vectors = dense_create(pool, rows, rows, 1);
  Pool *scratch = pool_create(pool);
  double *values = NEW_ARRAY(scratch, double, rows), unused;
  lapack_int info = 1;
  if (isfinite(dense_largest(matrix)))
    LAPACK_dgesvd("A", "N", &rows, &columns, dense_copy(scratch, matrix).entries, &rows, values,
                  vectors.entries, &rows, &unused, &one, NEW_ARRAY(scratch, double, work_size),
                  &work_size, &info);
  int rank = 0;
  for (int i = 0; i < rows; i++) rank += info == 0 && values[i] > least;
  pool_destroy(scratch);
  share(team, vectors);
  MPI_Bcast(&rank, 1, MPI_INT, 0, team->comm);
  return dense_part(vectors, 0, 0, rows, rank);
}
