// The equations of a model, as real integrands on its parts.
#pragma once

#include "compiler/model/model.h"

// Sets `bilinear`, `linear` and `blocks`, and says what they depend on.
void check_equations(Model *model);
