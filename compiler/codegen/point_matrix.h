// A hot kernel multiplies by a matrix that was computed ahead at every point: geometry,
// coefficients, known functions and all.
#pragma once

#include "compiler/codegen/kernel.h"

// Rewrites the outputs in terms of stored entries, and keeps the old ones as `unstored`.
void store_point_matrix(const Model *model, Kernel *kernel);
