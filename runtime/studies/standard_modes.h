// Puts the modes of an eigenproblem in a standard form, which depends on their shapes alone, and so
// is the same on any mesh, on any ranks and in any place.
//
// A mode is known only up to a factor of modulus 1. The standard factor makes its largest moment
// real and positive; see moments.h. Modes with one eigenvalue are known only up to a rotation among
// themselves. The first of them is made the combination with the largest moment, and each later one
// is that among the combinations orthogonal to those before it.
//
// Eigenvalues count as equal within a relative gap of sqrt(rtol). A mixture of two modes solves the
// problem to within their gap, and a residual of rtol tells them apart to within rtol / gap, so
// the two errors meet there.
#pragma once

#include "runtime/problem/solution.h"

// A coarse mesh may part equal eigenvalues by this share of their size.
#define CLOSE_MODES 1e-3

enum { NO_MODE = -1 };

// The position of the one mode that `more` has beyond those of `fewer`. It is NO_MODE unless that
// is the first or the last, and is close to its neighbour.
int spare_mode(const Modes *more, const Modes *fewer);

// Collective. Changes the solution's modes, and its state with them. Unless `spare` is NO_MODE, the
// last of the modes equal to it is then dropped. Returns, by mode, the relative distance to the
// nearest eigenvalue that does not count as equal.
const double *standardise_modes(Solution *solution, int spare, Choices *choices);
