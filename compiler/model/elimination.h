// Finds the fields that an equation with no derivative ties to another, as Dt(u) - w = 0 ties w to
// u. See "Equations of first order" in docs/preconditioner.md.
#pragma once

#include "compiler/model/couplings.h"

// A dependent field w has the equation c_ww w + c_wu u + ... = 0, where the leader u has the same
// element. A change of u then changes w by `ratio` = -c_wu / c_ww times as much.
typedef struct {
  Expr ratio; // NULL for a field that is not dependent
  int leader;
} Elimination;

// Fills in an Elimination for each field. No leader is dependent.
void find_eliminations(const Model *model, Elimination *eliminations);

// The terms of an integrand in the dependent fields, with each of those replaced by its ratio times
// its leader.
Expr terms_through_leaders(const Model *model, const Elimination *eliminations, Expr integrand);
