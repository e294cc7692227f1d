// Keeps an eigensolver off the gradients of a plain H(curl) form, where they are an eigenspace.
//
// If K g = value M g for all gradients g, as it is with a value of 0 in a cavity, they are too many
// to list, and every other mode is orthogonal to them in M. Where a term reads the field's value in
// some cells or on some surfaces, that holds for the potentials that vanish there. Any other
// gradient is part of a true mode, and is left alone.
#pragma once

#include "runtime/eigen/pencil.h"
#include "runtime/nullspaces/gradients.h"
#include "runtime/strategy/choices.h"

typedef struct ModeFilter ModeFilter;

// Collective, as are the calls below.
ModeFilter *mode_filter_create(Pool *pool, const Pencil *pencil, Choices *choices);

// The gradients that are filtered, or NULL; their eigenvalue; and the dimension of their space.
Gradients *mode_filter_gradients(const ModeFilter *filter);
double mode_filter_value(const ModeFilter *filter);
long mode_filter_dimension(const ModeFilter *filter);

// How many other functions have no derivative and vanish wherever a term reads their value:
// constants, and the harmonic fields of holes and floating conductors. In a system they are the
// rigid motions. It is an upper bound, but for a body that turns about the points that hold it.
int mode_filter_null_bound(const ModeFilter *filter);

// Subtracts the filtered gradients, until what is left of them is at most this share of the vector,
// or is rounding.
void mode_filter_clear(const ModeFilter *filter, Vec x, double share);
