// Evaluates expressions in the fields and coefficients on a tensor grid of points in a cell.
#pragma once

#include "runtime/operators/constants.h"
#include "runtime/spaces/state.h"

typedef struct Sampler Sampler;

// The expressions are pulled back already. The grid has counts[a] points[a] on axis a.
Sampler *sampler_on_mesh(Pool *pool, const Constants *constants, const Mesh *mesh,
                         const Expr *roots, int root_count, const double *const *points,
                         const int *counts);

// Returns [point][root]. With a facet other than -1, the grid is in that facet's frame. The parts
// are read from `known`, which may be NULL, and the known functions as they are bound now.
const double *sampler_run(Sampler *sampler, const State *known, int cell, int facet);

// The mapped points of the last run.
const MappedPoint *sampler_points(const Sampler *sampler);

// Fails, naming the coefficient or else `place`, for a result of the last run that is not finite.
_Noreturn void sampler_blame(const Sampler *sampler, int point, Expr physical, const char *place);
