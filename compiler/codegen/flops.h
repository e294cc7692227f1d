// The arithmetic of a plan, for one cell.
#pragma once

#include "compiler/codegen/plan.h"

long step_flops(const Step *step);

// Of the steps in one turn of a stage, there and back.
long stage_flops(const Plan *plan, Stage stage);

long plan_flops(Pool *pool, const Model *model, const Plan *plan);
