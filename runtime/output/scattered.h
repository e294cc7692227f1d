// Evaluates expressions in the fields and coefficients at any points of a cell.
//
// The fields and the geometry are polynomials on the reference cube. They are sampled once a cell,
// on a grid that determines them, and interpolated from there.
#pragma once

#include "runtime/operators/integral.h"

typedef struct ScatteredSampler ScatteredSampler;

// The expressions are pulled back already.
ScatteredSampler *scattered_create(Pool *pool, const Discretisation *discretisation,
                                   const Expr *roots, int root_count);

// With a facet other than -1, the points are in that facet's frame.
void scattered_enter_cell(ScatteredSampler *sampler, const State *state, int cell, int facet);

// Evaluates at one strip of reference points in the cell that was entered last. Returns
// [point][root].
enum { SCATTERED_STRIP = 64 };
const double *scattered_run(ScatteredSampler *sampler, const double *const *points, int count);
