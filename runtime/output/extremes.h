// The greatest or the least value of an expression in the solution, over volumes or surfaces.
//
// Each cell or facet is sampled on a grid twice as fine as its polynomials. A sample's distance
// from the chords through its neighbours bounds how much higher the expression can be nearby. From
// each peak of the samples whose bound exceeds the best value, Hooke and Jeeves's pattern search
// climbs to the summit. It needs no derivative, so kinks and the cell's sides do not stop it.
#pragma once

#include "runtime/operators/integral.h"

typedef struct {
  double value;      // not finite if the expression is not, and `x` then says where
  double x[MAX_DIM]; // one of the places that have the value
} Extreme;

// Fails if the mesh lacks one of the probe's regions.
void check_extreme_regions(Pool *pool, const BaseMesh *base, const Probe *probe);

// Collective. `value` is the probe's real scalar. Fails if its fields live nowhere in the regions.
Extreme find_extreme(Pool *parent, const Discretisation *discretisation, const State *state,
                     const Probe *probe, Expr value);
