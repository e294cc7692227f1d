// What Dirichlet values add to the gauge: a solution is orthogonal to the null space only together
// with them.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// M times the values, or NULL if `boundary` is.
Vec lifted_mass(Pool *pool, LinearSystem system, const State *boundary);

// Remembers the last values' part, for a series of solves with one null space.
BoundaryGauge *boundary_gauge_create(Pool *pool);

// As nullspace_fix_gauge(), for an x that is orthogonal to the null space by itself.
void boundary_gauge_fix(BoundaryGauge *gauge, LinearSystem system, const Nullspace *nullspace,
                        const State *boundary, Vec x);
