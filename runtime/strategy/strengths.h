// How strongly the fields of a system act on one another, whatever the order of their terms.
#pragma once

#include "runtime/strategy/plan.h"

// How strongly the trial field enters the test field's equation, as a coefficient of order zero.
double coupling_strength(const SolverPlan *plan, int test_field, int trial_field);

// The same for each field in its own equation, once the others are eliminated.
void field_strengths(const SolverPlan *plan, int field_count, double *strengths);

// Whether a boundary term, or a coefficient in some place, far outweighs the field's terms
// elsewhere.
bool is_uneven(const SolverPlan *plan, int field);
