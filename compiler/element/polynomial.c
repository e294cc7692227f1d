#include "compiler/element/polynomial.h"

#include "compiler/support/failure.h"

#include <lapack.h>
#include <math.h>

Matrix matrix_create(Pool *pool, int rows, int columns) {
  return (Matrix){rows, columns, NEW_ARRAY(pool, double, rows *columns)};
}

Matrix matrix_product(Pool *pool, Matrix a, Matrix b) {
  const Matrix product = matrix_create(pool, a.rows, b.columns);
  for (int i = 0; i < a.rows; i++)
    for (int k = 0; k < a.columns; k++)
      for (int j = 0; j < b.columns; j++)
        *matrix_at(product, i, j) += *matrix_at(a, i, k) * *matrix_at(b, k, j);
  return product;
}

// LAPACK sees the transpose, and its column-major answer transposes it back.
Matrix matrix_inverse(Pool *pool, Matrix a) {
  const int n = a.rows;
  const Matrix inverse = matrix_create(pool, n, n);
  double *factors = pool_copy(pool, a.entry, (size_t)n * (size_t)n, sizeof(double));
  int *pivots = NEW_ARRAY(pool, int, n), info = 0;
  for (int i = 0; i < n; i++) *matrix_at(inverse, i, i) = 1;
  LAPACK_dgesv(&n, &n, factors, &n, pivots, inverse.entry, &n, &info);
  if (info) fail_environment("LAPACK's dgesv failed with code %d", info);
  return inverse;
}

typedef struct {
  double value, slope;
} Legendre;

// P_(n + 1), from P_n and the value of P_(n - 1).
static Legendre next_legendre(int n, double x, Legendre p, double previous) {
  return (Legendre){((2 * n + 1) * x * p.value - n * previous) / (n + 1),
                    x * p.slope + (n + 1) * p.value};
}

static Legendre legendre(int degree, double x) {
  double previous = 0;
  Legendre p = {1, 0};
  for (int n = 0; n < degree; n++) {
    const Legendre next = next_legendre(n, x, p, previous);
    previous = p.value;
    p = next;
  }
  return p;
}

enum { NEWTON_STEPS = 12 };

// The i-th root of P_n.
static void gauss_point(int n, int i, double *point, double *weight) {
  double x = -cos(M_PI * (i + 0.75) / (n + 0.5));
  for (int step = 0; step < NEWTON_STEPS; step++) {
    const Legendre p = legendre(n, x);
    x -= p.value / p.slope;
  }
  *point = x;
  *weight = 2 / ((1 - x * x) * pow(legendre(n, x).slope, 2));
}

// The i-th root of (1 - x^2) P_n', whose derivative is -n (n + 1) P_n.
static void lobatto_point(int n, int i, double *point, double *weight) {
  double x = -cos(M_PI * i / n);
  for (int step = 0; step < NEWTON_STEPS; step++) {
    const Legendre p = legendre(n, x);
    x += (1 - x * x) * p.slope / (n * (n + 1) * p.value);
  }
  *point = x;
  *weight = 2 / (n * (n + 1) * pow(legendre(n, x).value, 2));
}

Quadrature quadrature_create(Pool *pool, Rule rule) {
  const int n = rule.count;
  const Quadrature q = {n, NEW_ARRAY(pool, double, n), NEW_ARRAY(pool, double, n)};
  for (int i = 0; 2 * i < n; i++) {
    if (rule.kind == RULE_GAUSS) gauss_point(n, i, &q.points[i], &q.weights[i]);
    else lobatto_point(n - 1, i, &q.points[i], &q.weights[i]);
    q.points[n - 1 - i] = 2 * i + 1 == n ? 0 : -q.points[i];
    q.weights[n - 1 - i] = q.weights[i];
  }
  return q;
}

double *equispaced_points(Pool *pool, int count) {
  double *points = NEW_ARRAY(pool, double, count);
  for (int i = 0; i < count; i++) points[i] = (2.0 * i - (count - 1)) / (count - 1);
  return points;
}

void legendre_at(int degree, double x, double *values, double *slopes) {
  values[0] = 1;
  slopes[0] = 0;
  for (int n = 0; n < degree; n++) {
    const Legendre next =
        next_legendre(n, x, (Legendre){values[n], slopes[n]}, n ? values[n - 1] : 0);
    values[n + 1] = next.value;
    slopes[n + 1] = next.slope;
  }
}

Matrix legendre_table(Pool *pool, int degree, const double *points, int count, bool derivative) {
  const Matrix values = matrix_create(pool, count, degree + 1),
               slopes = matrix_create(pool, count, degree + 1);
  for (int i = 0; i < count; i++)
    legendre_at(degree, points[i], matrix_at(values, i, 0), matrix_at(slopes, i, 0));
  return derivative ? slopes : values;
}

Matrix legendre_from_values(Pool *pool, const double *points, int count) {
  return matrix_inverse(pool, legendre_table(pool, count - 1, points, count, false));
}
