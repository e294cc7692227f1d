// The types that each stage of planning takes. plan.h defines them.
#pragma once

#include "runtime/operators/points.h"

typedef struct SolverPlan SolverPlan;
typedef struct PlanInput PlanInput;
