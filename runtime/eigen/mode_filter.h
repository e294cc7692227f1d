// Keeps gradients and other zero modes out of an inverted eigenproblem.
#pragma once

#include "runtime/krylov/balance.h"

typedef struct ModeFilter ModeFilter;

// `mass` is the eigenproblem's, on all the parts of the field.
ModeFilter *mode_filter_create(Pool *pool, LinearSystem system, Mat mass);

// Changes the correction so that u less it has no gradient, to a small share of the correction.
// `weighted` is M u, or NULL for a u of zero.
void mode_filter_correct(const ModeFilter *filter, Vec weighted, Vec correction);

// Whether a Ritz pair is neither a zero mode nor, in H(curl), a gradient in the main.
bool mode_filter_accepts(const ModeFilter *filter, double magnitude, Vec u, Vec weighted);
