// Solves with K - pole M, which magnify the modes whose values are near the pole.
//
// The main pole is at the target, or below the spectrum. Under the multigrid strategy its solve is
// a few steps of GMRES. Under the direct strategy it is a factor, and a second factor may bring a
// pole close to modes that converge slowly.
#pragma once

#include "runtime/eigen/mode_filter.h"

typedef struct Poles Poles;

// Collective, as are the calls that solve or move.
Poles *poles_create(Pool *pool, const Pencil *pencil, const ModeFilter *filter, Choices *choices);

double poles_main(const Poles *poles);

// The pole that serves a mode of this value, and a solve at that pole.
double poles_choose(const Poles *poles, double complex value);
void poles_solve(const Poles *poles, double pole, Vec load, Vec x);

// Puts the second pole near a value, on the side of the main one, if that is a clear gain. It keeps
// off by the doubt about the value, and need not be nearer than the width of the block of modes.
// Returns whether the pole has moved.
bool poles_approach(Poles *poles, double complex value, double doubt, double width);

// Of the main factor, or 0.
double poles_factor_nonzeros(const Poles *poles);
