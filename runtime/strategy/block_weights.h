// Weighs the blocks of a mixed system's preconditioner, as Schur complements would. Each coupling
// must be bounded by its two slots' coefficients, s_ab s_ba <= W_a W_b, and no more than it needs.
#pragma once

#include "runtime/strategy/strengths.h"

// Sets the weights by slot, which blocks.h defines.
void set_block_weights(Constants *constants, const SolverPlan *plan);
