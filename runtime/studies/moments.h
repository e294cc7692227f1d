// The moments of a solution, which describe its shape whatever its mesh and its place.
//
// A *moment* of a field u is (u, w) / |w| times a weight. Here w is a monomial in the coordinates
// from the domain's centre, times a unit vector of the 3D axes if u is a vector. For a vector, w
// may also be the radius, or the radius turned about the last axis. The weight falls with the order
// of w. So a hollow guide's first mode has its mean for its largest moment, and a coaxial one its
// product with the radius.
#pragma once

#include "runtime/operators/complex_numbers.h"
#include "runtime/operators/discretisation.h"

enum { HIGHEST_MOMENT = 4, MONOMIALS = 35 }; // of that order or less, in 3D
enum { MOMENTS_OF_UNKNOWN = MAX_DIM * MONOMIALS + 2, MOMENTS = MAX_UNKNOWNS * MOMENTS_OF_UNKNOWN };

typedef struct MomentSurvey MomentSurvey;

// Both are collective. The moments are of all the form's fields, and the same on all ranks.
const MomentSurvey *moment_survey_create(Pool *pool, const Discretisation *d);
double complex *moments_of(const MomentSurvey *s, const State *state);
