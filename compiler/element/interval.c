#include "compiler/element/interval.h"

#include "compiler/support/failure.h"

#include <lapack.h>
#include <math.h>

static double legendre_norm_squared(int n) { return 2.0 / (2 * n + 1); }

// The L2 inner product of two columns of Legendre coefficients.
static double inner(Matrix a, int i, Matrix b, int j) {
  double sum = 0;
  for (int n = 0; n < a.rows && n < b.rows; n++)
    sum += *matrix_at(a, n, i) * *matrix_at(b, n, j) * legendre_norm_squared(n);
  return sum;
}

// P_n' is the sum of (2m + 1) P_m over m = n - 1, n - 3, ...
static Matrix differentiate(Pool *pool, Matrix functions) {
  const Matrix slopes = matrix_create(pool, functions.rows, functions.columns);
  for (int i = 0; i < functions.columns; i++)
    for (int n = 1; n < functions.rows; n++)
      for (int m = n - 1; m >= 0; m -= 2)
        *matrix_at(slopes, m, i) += (2 * m + 1) * *matrix_at(functions, n, i);
  return slopes;
}

// Solves the eigenproblem among the bubbles P_n - P_(n-2) of one parity. Their stiffness matrix is
// diagonal, so taking it as the right-hand matrix keeps the pencil well conditioned.
static void solve_interior(Pool *pool, Matrix s, int parity) {
  const int first = 2 + parity, count = (s.columns - first + 1) / 2;
  if (count == 0) return;
  const Matrix mass = matrix_create(pool, count, count),
               stiffness = matrix_create(pool, count, count);
  for (int a = 0, n = first; a < count; a++, n += 2) {
    *matrix_at(stiffness, a, a) = 2 * (2 * n - 1);
    *matrix_at(mass, a, a) = legendre_norm_squared(n) + legendre_norm_squared(n - 2);
    if (a) *matrix_at(mass, a, a - 1) = *matrix_at(mass, a - 1, a) = -legendre_norm_squared(n - 2);
  }
  const int problem = 1, work_size = 8 * count;
  int info = 0;
  double *reciprocals = NEW_ARRAY(pool, double, count), *work = NEW_ARRAY(pool, double, work_size);
  LAPACK_dsygv(&problem, "V", "U", &count, mass.entry, &count, stiffness.entry, &count, reciprocals,
               work, &work_size, &info);
  if (info) fail_environment("LAPACK's dsygv failed with code %d", info);

  for (int mode = 0, i = first; mode < count; mode++, i += 2) {
    const double *vector = matrix_at(mass, count - 1 - mode, 0);
    double end_slope = 0;
    for (int a = 0, n = first; a < count; a++, n += 2) {
      *matrix_at(s, n, i) += vector[a];
      *matrix_at(s, n - 2, i) -= vector[a];
      end_slope += (2 * n - 1) * vector[a];
    }
    const double scale = copysign(1 / sqrt(inner(s, i, s, i)), end_slope);
    for (int n = 0; n < s.rows; n++) *matrix_at(s, n, i) *= scale;
  }
}

// The sum of (2n + 1) P_n over one parity represents the end value, so bubbles are orthogonal to
// it.
static void solve_end(Matrix s, int parity) {
  double end_value = 0;
  for (int n = parity; n < s.rows; n += 2) end_value += 2 * n + 1;
  for (int n = parity; n < s.rows; n += 2)
    *matrix_at(s, n, parity) = (parity ? -0.5 : 0.5) * (2 * n + 1) / end_value;
}

const Interval *interval_create(Pool *pool, int degree) {
  Interval *interval = NEW(pool, Interval);
  const Matrix s = matrix_create(pool, degree + 1, degree + 1),
               r = matrix_create(pool, degree + 1, degree);
  *interval = (Interval){.degree = degree, .parity = s, .r = r};
  for (int parity = 0; parity < 2; parity++) {
    solve_interior(pool, s, parity);
    solve_end(s, parity);
    interval->end_norm[parity] = sqrt(inner(s, parity, s, parity));
  }
  const Matrix slopes = differentiate(pool, s);
  interval->diagonal = NEW_ARRAY(pool, double, degree);
  interval->from_ends = NEW_ARRAY(pool, double, degree);
  *matrix_at(r, 0, 0) = M_SQRT1_2;
  for (int j = 1; j < degree; j++) {
    interval->diagonal[j] = sqrt(inner(slopes, j + 1, slopes, j + 1));
    for (int n = 1; n < degree; n++)
      *matrix_at(r, n, j) = *matrix_at(slopes, n, j + 1) / interval->diagonal[j];
  }
  for (int j = 0; j < degree; j++) interval->from_ends[j] = inner(r, j, slopes, 1 - j % 2);
  return interval;
}

Matrix interval_table(Pool *pool, const Interval *interval, Basis basis, const double *points,
                      int count) {
  const Matrix legendre =
      legendre_table(pool, interval->degree, points, count, basis == BASIS_PARITY_SLOPE);
  const Matrix table =
      matrix_product(pool, legendre, basis == BASIS_R ? interval->r : interval->parity);
  if (basis != BASIS_S && basis != BASIS_BROKEN) return table;
  for (int i = 0; i < count; i++) {
    double *ends = matrix_at(table, i, 0), even = ends[0], odd = ends[1];
    if (basis == BASIS_BROKEN) {
      even *= M_SQRT1_2 / interval->end_norm[0];
      odd *= M_SQRT1_2 / interval->end_norm[1];
    }
    ends[0] = even + odd;
    ends[1] = even - odd;
  }
  return table;
}

// The interpolant shares its moments up to degree p - 1 (r), or p - 2 and its end values (s).
Matrix interval_interpolation(Pool *pool, const Interval *interval, Basis basis, Quadrature gauss) {
  const int p = interval->degree, count = gauss.count + 2, ends = basis == BASIS_R ? 0 : 2;
  double *points = NEW_ARRAY(pool, double, count);
  points[0] = -1;
  points[1] = 1;
  for (int i = 0; i < gauss.count; i++) points[2 + i] = gauss.points[i];
  const Matrix table = interval_table(pool, interval, basis, points, count);
  const Matrix legendre = legendre_table(pool, p, points, count, false);
  const Matrix conditions = matrix_create(pool, table.columns, count);
  for (int end = 0; end < ends; end++) *matrix_at(conditions, end, end) = 1;
  for (int row = ends; row < conditions.rows; row++)
    for (int i = 0; i < gauss.count; i++)
      *matrix_at(conditions, row, 2 + i) =
          gauss.weights[i] * *matrix_at(legendre, 2 + i, row - ends);
  return matrix_product(pool, matrix_inverse(pool, matrix_product(pool, conditions, table)),
                        conditions);
}

Matrix interval_derivative(Pool *pool, const Interval *interval) {
  const Matrix d = matrix_create(pool, interval->degree, interval->degree + 1);
  for (int j = 0; j < d.rows; j++) {
    if (j) *matrix_at(d, j, j + 1) = interval->diagonal[j];
    *matrix_at(d, j, 0) = interval->from_ends[j];
    *matrix_at(d, j, 1) = j % 2 ? interval->from_ends[j] : -interval->from_ends[j];
  }
  return d;
}
