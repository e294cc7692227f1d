// Removes the exterior derivatives of potentials from a space, orthogonally in its mass.
#pragma once

#include "runtime/operators/integral.h"

typedef struct Gradients Gradients;

// For a problem of one field. Potentials vanish on the `clamped` cells, which may be NULL.
// Returns NULL if no potential is left.
Gradients *gradients_create(Pool *pool, const Setting *setting, const Space *space, Mat mass,
                            const bool *clamped);

// gradient = D (D^T M D)^-1 D^T load: the part of M^-1 load that is a gradient.
void gradients_solve(Gradients *gradients, Vec load, Vec gradient);

// x -= its part that is a gradient
void gradients_remove(Gradients *gradients, Vec x);

void gradients_random(Gradients *gradients, Vec gradient);
