// The derivatives of potentials in one field's space, and projections on them in the field's mass
// M. They are gradients in H(curl), and curls in H(div). D takes a potential to its derivative.
#pragma once

#include "runtime/operators/integral.h"

typedef struct Gradients Gradients;

enum { MOST_INNER_ITERATIONS = 500 }; // of any solve that serves a null space

// A space constrains no cell's interior. The result is 0 on the interiors that lie in the space's
// mass support or outside its volumes, and 1 on its other DOFs.
Vec active_dofs(Pool *pool, const Space *space);

// The potentials vanish on `mass_support`, and the result is NULL if none is left. If `mass` is
// NULL, only gradients_estimate() serves.
Gradients *gradients_create(Pool *pool, const Discretisation *discretisation, const Space *space,
                            int field, Mat mass, MassSupport mass_support);

// What a full removal may leave of the gradients, relative to the whole.
#define GRADIENT_TOLERANCE 1e-11

// gradient = D (D^T M D)^-1 D^T load: the part of M^-1 load that is a gradient.
void gradients_solve(Gradients *gradients, Vec load, Vec gradient, double tolerance);

// The same with one multigrid cycle for the inverse, which makes it linear and symmetric.
void gradients_estimate(Gradients *gradients, Vec load, Vec gradient);

// Subtracts the part of x that is a gradient, down to `tolerance` times x.
void gradients_remove(Gradients *gradients, Vec x, double tolerance);

// Gives `direction` the gradient part of a function whose product with M is `weighted`, down to
// `tolerance` times the lesser of `size` and its own norm.
void gradients_match(Gradients *gradients, Vec weighted, Vec direction, double tolerance,
                     double size);

void gradients_random(Gradients *gradients, Vec gradient);

// Whether a solve since the last call fell far short of its tolerance.
bool gradients_have_failed(Gradients *gradients);
