// Where a field's value enters the form, so that derivatives of potentials have energy there.
#pragma once

#include "runtime/operators/discretisation.h"
#include "runtime/strategy/plan.h"

// Whether any term but a mass reads the field's value in cells.
bool value_is_coupled(const Form *form, const SolverPlan *plan, int field);

// False if some term reads the value in every cell.
bool value_may_go_unread(const Form *form, const SolverPlan *plan, int field);

// Collective. The cells and facets with a quadrature point at which the form reads the value; or
// the facets alone.
MassSupport find_mass_support(Pool *pool, const Discretisation *discretisation, int field,
                              bool with_cells);
