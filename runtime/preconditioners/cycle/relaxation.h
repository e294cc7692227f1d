// The space decompositions of Brubeck and Farrell, put together from stars, potentials,
// condensation and a factorisation.
//
//   pafw   vertex stars
//   ph     stars of the entities of dimension k, and d of the potentials' stars of dimension k - 1
//   sc-    the same on the interface alone
//
// The potentials are relaxed on equation (7) of docs/method.md.
//
// A whole star's solve is its interiors' solve plus its condensed solve, extended harmonically.
// So every variant factors the same condensed patches, and an uncondensed one counts each cell's
// interior once for each star that holds it.
#pragma once

#include "runtime/preconditioners/condensation/condenser.h"
#include "runtime/preconditioners/patches/centres.h"
#include "runtime/preconditioners/solver_view.h"

bool relaxation_is_condensed(Relaxation relaxation);

// The patches of one space, before any is factored.
typedef struct {
  const Space *space;
  Diagonals diagonals;
  SolverSpec spec;
  PatchList list;
  bool is_weighted; // see patches.h
} RelaxationPlan;

RelaxationPlan plan_relaxation(Pool *pool, const Space *space, Diagonals diagonals,
                               SolverSpec spec);

// About the greatest eigenvalue of the relaxed operator, or 0 if only an estimate can tell.
double expected_eigenvalue(const RelaxationPlan *plan);

typedef struct Relaxer Relaxer;

Relaxer *relaxer_create(Pool *pool, const RelaxationPlan *plan, Condenser *condenser,
                        SolverView *view);

// Adds to x the sum of the patch solves for r, times the damping. They are level arrays: of the
// interface if the relaxation is condensed.
void relax(const Relaxer *relaxer, double damping, double *r, double *x);
