// Tells the results that see the fields' error in full from those that average it out.
#pragma once

#include "compiler/model/model.h"

// Whether the result of this name is a probe, an integral of a derivative over a surface, or is
// derived from either. The error of any other may be the square of the fields' error.
bool is_pointwise_result(const Model *model, const char *name);
