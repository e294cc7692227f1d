// The matrix E^T A E of the true operator, all fields together, in the spaces of a lower degree.
// The operator's own kernels act on each coarse basis function, so any degree needs no compilation.
#pragma once

#include "runtime/operators/form_sum.h"
#include "runtime/preconditioners/coupled/degree_transfer.h"

// Each field's rows are multiplied by its scale.
Mat galerkin_matrix(Pool *pool, const Discretisation *discretisation, FormSum sum,
                    const DegreeTransfer *transfer, const double *row_scales);
