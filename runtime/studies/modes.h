// The modes of an eigenproblem.
#pragma once

#include "runtime/problem/solution.h"

void study_modes(Context *context, Solution *solution);
