// Places a plan's arrays in the scratch space.
#pragma once

#include "compiler/codegen/plan.h"

// Sets each array's offset, and the plan's scratch_size.
void assign_scratch(Pool *pool, Plan *plan);
