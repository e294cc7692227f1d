// Finds whether a form has waves: a mass term whose sign is against the stiffness, so that
// k^2 = -Re(beta / alpha) is positive.
#pragma once

#include "runtime/strategy/strengths.h"

// Collective. Fills in `wavenumber` and `cell_phase`, for an eigenproblem at its pole.
void survey_waves(Pool *pool, const Constants *constants, Team *team, SolverPlan *plan);
