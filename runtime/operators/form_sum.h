// A linear combination of the bilinear forms that a model has kernels for.
#pragma once

#include "runtime/operators/integral.h"

enum { MOST_SUMMED_FORMS = 3 };

// A sum of forms, such as an eigenproblem's stiffness less a multiple of its mass.
typedef struct {
  FormKind forms[MOST_SUMMED_FORMS];
  double factors[MOST_SUMMED_FORMS];
  int count;
} FormSum;

// On the layout's free DOFs.
Mat form_sum_matrix(Pool *pool, const Discretisation *discretisation, FormSum sum,
                    const Layout *layout);
