// How much of a Newton step to take. No test here depends on the units of fields or equations, as
// one on the Euclidean norm of the residual would.
#pragma once

#include "runtime/newton/convergence.h"
#include "runtime/newton/jacobian.h"

// A step from an iterate, which has just been evaluated. Each search returns a length of at most 1,
// or 0 if none helps.
typedef struct {
  Iterate *iterate;
  Vec step;
} Line;

// The longest step, by halving, whose residual is finite.
double search_finite(Line line);

// The rate -step . F at which the energy falls along the step, at the state that was evaluated
// last. Where J is symmetric, F is the gradient of an energy. For any J that is positive, the rate
// still falls along the line and passes zero near the best length.
double energy_descent(Line line);

// Near the least energy, or the whole step if that overshoots little. The descent must be positive.
double search_energy(Line line);

// Deuflhard's natural monotonicity test: the correction J^-1 F(x + length step), with J still that
// of x, must be smaller than the step. Each trial costs a linear solve, whose iterations are added
// to the count.
double search_natural(Pool *pool, Line line, Jacobian *jacobian, const Correction *correction,
                      int *iterations);
