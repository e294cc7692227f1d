// Raises the load by degrees, where Newton's method fails from its start x0. It solves
//
//   F(x) = (1 - s) F(x0),
//
// with the Dirichlet values at the share s of their way from those of x0. That holds at s = 0, and
// is the problem itself at s = 1. From x0 = 0, s simply multiplies the sources and the values.
#pragma once

#include "runtime/newton/steps.h"

// Returns the greatest s that was solved, and counts the degrees that led there. The first try is
// at s = `stride`. The iterate is left at that solution, with the whole equations in place again.
double raise_load_by_degrees(Pool *pool, NewtonSteps *steps, double stride, int *degrees);
