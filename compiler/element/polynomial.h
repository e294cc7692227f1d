// Legendre polynomials and quadrature on [-1, 1].
#pragma once

#include "compiler/support/pool.h"

#include <stdbool.h>

enum { MAX_DEGREE = 63, MAX_POINTS = 128, MAX_GEOMETRY_DEGREE = 16 };

typedef enum { RULE_GAUSS, RULE_LOBATTO } RuleKind;

typedef struct {
  RuleKind kind;
  int count;
} Rule;

typedef struct {
  int count;
  double *points, *weights; // ascending, and exactly symmetric about 0
} Quadrature;

// Row-major.
typedef struct {
  int rows, columns;
  double *entry;
} Matrix;

static inline double *matrix_at(Matrix matrix, int row, int column) {
  return &matrix.entry[row * matrix.columns + column];
}

Matrix matrix_create(Pool *pool, int rows, int columns);
Matrix matrix_product(Pool *pool, Matrix a, Matrix b);
Matrix matrix_inverse(Pool *pool, Matrix a);

Quadrature quadrature_create(Pool *pool, Rule rule);
double *equispaced_points(Pool *pool, int count);

// P_0 to P_degree, and their derivatives.
void legendre_at(int degree, double x, double *values, double *slopes);

// Entry (i, n) is P_n, or its derivative, at point i.
Matrix legendre_table(Pool *pool, int degree, const double *points, int count, bool derivative);

// Takes values at `count` points to the Legendre coefficients of their interpolant.
Matrix legendre_from_values(Pool *pool, const double *points, int count);
