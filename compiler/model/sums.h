// Lets functionals that differ in their regions, or by a factor, share their kernels.
#pragma once

#include "compiler/model/model.h"

// Fills `model->sums` from `model->functionals`.
void share_sums(Model *model);
