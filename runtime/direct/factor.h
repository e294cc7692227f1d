// runtime/direct factors the true operator. It forms each cell's matrix with the operator's own
// kernels, eliminates the cell's interior with pivoting, and gives the rest to a sparse solver.
#pragma once

#include "runtime/operators/form_sum.h"

typedef struct Factor Factor;

// The shift for solves. It is far enough above rounding for a null space not to spoil the factor.
#define FACTOR_SHIFT 1e-12

typedef struct {
  FormSum sum;
  // Each diagonal entry moves away from zero by this share of its row's size, so that a singular
  // operator has a factor too. It may be 0.
  double shift;
  // The sum is Hermitian as it is written, and factor_negative_count() is wanted. A complex sum is
  // then factored as a real one of twice the size, which has each eigenvalue twice.
  bool counts_inertia;
  // By owned cell, or NULL for all. Every DOF that another cell touches is held at zero.
  const bool *cells;
} FactorRequest;

// Collective. Returns NULL if a pivot is exactly zero, and fails if the factor does not fit in
// memory.
const Factor *factor_create(Pool *parent, const Discretisation *discretisation,
                            const Layout *layout, FactorRequest request);

// One solve with the factor, on the layout's free DOFs, with no refinement.
Mat factor_inverse(const Factor *factor);

// The reciprocals of the sizes of the matrix's rows, as a positive diagonal matrix. It gives a norm
// for residuals that is free of units.
Mat factor_scaling(const Factor *factor);

// The number of negative eigenvalues of the sum, or -1 if the sparse solver cannot count them.
long factor_negative_count(const Factor *factor);

// Over all ranks.
double factor_nonzeros(const Factor *factor);

// In words, for the report.
const char *factor_describe(Pool *pool, const Factor *factor);
