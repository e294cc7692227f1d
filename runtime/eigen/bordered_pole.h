// Solves at the pole of a pencil that has unknowns in R. The factor or the multigrid knows the
// fields' block alone, and block elimination extends it to the whole matrix. That block may be
// singular where the whole is not, so the elimination only serves to correct the whole residual.
#pragma once

#include "runtime/direct/factor.h"
#include "runtime/krylov/balance.h"

// What multiplies each field and each global in a vector whose length is free of units.
typedef struct {
  double of_fields[MAX_FIELDS];
  double of_globals[MAX_GLOBALS]; // 0 until they are measured
} UnknownScales;

// Multiplies x by the scales to the power 1 or -1.
void unknowns_scale(const Layout *layout, const UnknownScales *scales, int power, Vec x);

typedef struct BorderedPole BorderedPole;

// Collective, as is the next. The system has the whole layout, and a preconditioner if `factor` is
// NULL. Measures the scales of the globals, unless they have some.
BorderedPole *bordered_pole_create(Pool *pool, LinearSystem system, const Factor *factor,
                                   UnknownScales *scales);

// Returns false if the multigrid fell short of the relative tolerance. Overwrites the load.
bool bordered_pole_solve(const BorderedPole *pole, double tolerance, Vec load, Vec x);
