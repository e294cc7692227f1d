// The matrix E^T A E of the true operator, all fields together, in the spaces of a lower degree.
// The operator's own kernels act on each coarse basis function, so any degree needs no compilation.
#pragma once

#include "runtime/preconditioners/coupled/degree_transfer.h"

// A sum of forms, such as an eigenproblem's stiffness less a multiple of its mass.
typedef struct {
  FormKind forms[2];
  double factors[2];
  int count;
} FormSum;

// On the layout's free DOFs.
Mat form_sum_matrix(Pool *pool, const Discretisation *discretisation, FormSum sum,
                    const Layout *layout);

// Each field's rows are multiplied by its scale.
Mat galerkin_matrix(Pool *pool, const Discretisation *discretisation, FormSum sum,
                    const DegreeTransfer *transfer, const double *row_scales);
