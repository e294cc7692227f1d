// Solves for the closed forms that only a faint mass holds, by an equation in which no stiffness
// appears. With N those forms and B the terms of the operator A that read a test function's value,
// N^T A = N^T B. See "Tiny masses" in docs/singular.md.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// Collective. NULL if no mass is faint. `nullspace` is the operator's, and may still gain modes.
FaintMass *faint_mass_create(Pool *pool, const Discretisation *discretisation,
                             const Nullspace *nullspace);

// Finds the `potentials` in N for which N^T (load - B potentials) = 0, and takes B potentials from
// the load. A level's share of the load is left out if it is only rounding.
void faint_mass_absorb(FaintMass *mass, Vec load, Vec potentials, double tolerance);

// Adds to x the vector in N that makes N^T B x zero, Dirichlet values included unless `boundary` is
// NULL.
void faint_mass_balance(FaintMass *mass, Vec x, const State *boundary, double tolerance);

// The largest relative error, beyond rounding, that a solve has left since the last call.
double faint_mass_take_error(FaintMass *mass);
