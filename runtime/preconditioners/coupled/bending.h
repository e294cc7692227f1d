// A slender body bends with almost no energy, though each component of its displacement has much. A
// coarse solve C that couples the components finds those modes, and the blocks B do the rest:
// C + (I - C A) B (I - A C), which is symmetric and positive as they are.
#pragma once

#include "runtime/preconditioners/coupled/coupled_coarse.h"

Mat bending_inverse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                           Mat blocks, SolverView *view);
