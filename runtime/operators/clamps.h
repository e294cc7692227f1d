// Where a field's value enters the form, so that derivatives of potentials have energy there.
#pragma once

#include "runtime/operators/discretisation.h"

// Whether any term but the field's own mass reads its value in cells.
bool value_is_coupled(const Traits *traits, int field_count, int field);

// False if some term reads the value in every cell.
bool value_may_go_unread(const Traits *traits, int field_count, int field);

// Collective. The cells and facets with a quadrature point at which the form reads the value.
Clamps find_clamps(Pool *pool, const Discretisation *discretisation, int field);
