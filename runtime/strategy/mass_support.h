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

// The same with cells, but a mass counts only where its size exceeds `faint`. The size of a facet's
// mass is its coefficient over the domain's diameter.
MassSupport find_stronger_support(Pool *pool, const Discretisation *discretisation, int field,
                                  double faint);

// The largest entry of the terms that pair the field's value with the values of its own unknown.
Expr own_mass_size(const Model *model, const Couplings *couplings, int field);

// A facet's mass coefficient up to this is the rounding of one that cancels.
double least_facet_mass(const Form *form, const SolverPlan *plan, int field);
