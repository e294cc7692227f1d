// Fits a load to a singular operator A that is not self-adjoint, by means of its factor. The factor
// F is that of A with a tiny shift, so F^-1 magnifies what does not fit, and shows it in the null
// space.
#pragma once

#include "runtime/nullspaces/nullspace.h"

typedef struct FactoredFit FactoredFit;

FactoredFit *factored_fit_create(Pool *pool, LinearSystem system, const Nullspace *nullspace);

// Takes M part from the load, where the part lies along the modes H and makes H^T M F^-1 load zero.
void factored_fit_modes(const FactoredFit *fit, Vec load, Vec part);

// Takes from the load what no solution can meet of it. The part is the gradient in what was taken.
void factored_fit_gradients(const FactoredFit *fit, Vec load, Vec part);

Projections factored_fit_projections(FactoredFit *fit);
