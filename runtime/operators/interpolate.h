// Interpolation that commutes with the derivative, in a cell or on one of its facets.
#pragma once

#include "runtime/operators/integral.h"

typedef struct Interpolator Interpolator;

// Interpolates a physical value of the part, on facets or in cells. `place` is for messages.
Interpolator *interpolator_create(Pool *pool, const Discretisation *discretisation, int field,
                                  const Tensor *value, const char *place, bool on_facets);

// Samples the value in a cell, or on its facet unless that is -1.
void interpolator_sample(Interpolator *interpolator, int cell, int facet);

// One component's coefficients, from those samples. On a facet they are in the facet's frame, and
// are the first layer alone. Fails where the value is not finite.
const double *interpolate_component(Interpolator *interpolator, int component);

// Collective. Sets this rank's free DOFs, and the constrained ones. Where the value jumps between
// cells, it comes from the same side on any number of ranks.
void interpolate_field(Pool *parent, const Discretisation *discretisation, int field,
                       const Tensor *value, const char *place, Values values);
