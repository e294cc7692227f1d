// The space decompositions of Brubeck and Farrell, put together from stars, potentials,
// condensation and a factorisation.
//
//   pafw   vertex stars
//   ph     stars of the entities of dimension k, and d of the potentials' stars of dimension k - 1
//   sc-    the same on the interface alone
//
// A whole star's solve is its interiors' solve plus its condensed solve, extended harmonically.
// So every variant factors the same condensed patches, and an uncondensed one counts each cell's
// interior once for each star that holds it.
#pragma once

#include "runtime/preconditioners/condensation/condenser.h"
#include "runtime/preconditioners/solver_view.h"

bool relaxation_is_condensed(Relaxation relaxation);

// The additive sum of the patch solves: on interface vectors if the relaxation is condensed.
Mat relaxation_create(Pool *pool, const Space *space, Condenser *condenser, Diagonals diagonals,
                      SolverSpec spec, SolverView *view);
