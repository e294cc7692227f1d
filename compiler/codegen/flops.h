// The arithmetic of a plan, for one cell.
#pragma once

#include "compiler/codegen/plan.h"

long step_flops(const Step *step);

// Of all the turns of those stages, there and back.
long stage_flops(const Plan *plan, Stage first, Stage last);

long plan_flops(Pool *pool, const Model *model, const Plan *plan);
