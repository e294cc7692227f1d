// A mode is known only up to a factor of modulus 1. This rule fixes that factor from the mode's
// shape alone, so that it is the same on any mesh, on any ranks and in any place.
//
// The *moments* of a mode u are the integrals (u, w) / |w|, where w is a monomial in the
// coordinates from the domain's centre, times a unit vector of the 3D axes if u is a vector. For a
// vector, w may also be the radius, or the radius turned about the last axis. Each moment has a
// weight, which falls with its order. The factor makes the largest weighted moment real and
// positive. So a mode with a mean points along an axis, and a coaxial one points outwards.
#pragma once

#include "runtime/problem/solution.h"

// Collective. Changes the solution's modes, and its state with them.
void standardise_modes(Solution *solution);
