// Derives the masses that stand in where a form has too little mass of its own.
#pragma once

#include "compiler/model/couplings.h"

// The L2 inner product, but for the form's own mass where that is faint.
Expr gauge_mass(Model *model, int field);

// An eigenproblem is shifted everywhere; any other problem only where its mass is under the floor.
Expr floor_term(Model *model, int field, Expr beta, Expr eigen_mass);
