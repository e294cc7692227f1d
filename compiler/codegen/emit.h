// Writes a plan as a C function.
#pragma once

#include "compiler/codegen/plan.h"

// Returns the scratch size that the function needs, in vectors.
long emit_function(Text *out, Tables *tables, const Model *model, const Plan *plan,
                   const char *name, bool is_hot);
