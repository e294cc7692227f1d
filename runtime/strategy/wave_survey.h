// Finds whether a form has waves: a mass term whose sign is against the stiffness, so that
// k^2 = -Re(beta / alpha) is positive.
#pragma once

#include "runtime/strategy/strengths.h"

// Collective. Fills in `wavenumber`, `cell_phase` and `misplaced_modes`, for an eigenproblem at its
// pole.
void survey_waves(Pool *pool, const Constants *constants, Team *team, SolverPlan *plan);

// The relative error of a wave's wavenumber at degree q, for cells of phase k h. It is
// (q! / (2q)!)^2 (k h)^2q / (4q + 2), after Ainsworth's dispersion analysis of high-order elements.
double wavenumber_error(int degree, double cell_phase);

// Half the length that a cell has along one of its axes, as seen from a point in it.
double axis_length(const MappedPoint *point, int dim, int axis);
