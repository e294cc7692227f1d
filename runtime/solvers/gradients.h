// Removes the exterior derivatives of potentials from a space, orthogonally in its mass.
#pragma once

#include "runtime/operators/integral.h"

typedef struct Gradients Gradients;

// For a problem of one field. Potentials vanish on the `clamped` cells, which may be NULL.
// Returns NULL if no potential is left.
Gradients *gradients_create(Pool *pool, const Discretisation *discretisation, const Space *space,
                            Mat mass, const bool *clamped);

// gradient = D (D^T M D)^-1 D^T load: the part of M^-1 load that is a gradient.
void gradients_solve(Gradients *gradients, Vec load, Vec gradient);

// Subtracts the part of x that is a gradient: in full, or down to `tolerance` times x.
void gradients_remove(Gradients *gradients, Vec x);
void gradients_remove_roughly(Gradients *gradients, Vec x, double tolerance);

void gradients_random(Gradients *gradients, Vec gradient);
