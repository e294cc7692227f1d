// Complex factors for the equations of a complex system. The A-V form of eddy currents, with V in
// volts, is symmetric only once its second equation is divided by i omega.
#pragma once

#include "runtime/operators/integral.h"
#include "runtime/strategy/plan.h"

// Collective. Finds the factors z for which z_f C_fg = z_g C_gf^T at one point of each coupling C,
// and gives them as row scales and turns. Only a survey can tell whether they hold at all points.
void choose_row_turns(Pool *pool, const PlanInput *input, double *row_scales,
                      double complex *turns);

// Multiplies each equation's rows of a load by its turn to the power 1 or -1, if the plan has
// turns.
void turn_equations(const SolverPlan *plan, const Layout *layout, int power, Vec load);
