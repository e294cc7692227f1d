// Finds where a form's loads, coefficients or Dirichlet values jump in time. It compares the
// equations at several times with the state held still, so it serves however the jump is written.
#pragma once

#include "runtime/newton/residual.h"

typedef struct JumpFinder JumpFinder;

JumpFinder *jump_finder_create(Pool *pool, Context *context, Residual *residual);

// A jump this close to a time counts as being at it. So far before it, data have their old value.
double jump_margin(const JumpFinder *finder, double time);

// The change of the load -F when the data go from `moment.time` to a later time, with the free DOFs
// held still. Returns false if they never change, or have no value then. It leaves some other
// moment bound.
bool load_change_by(JumpFinder *finder, Moment moment, double later, Vec change);

// Both leave some other moment bound. The first looks at `moment.time`, the end of a step of this
// length. The second returns the time of a jump that lies between `moment.time` and `to`, and that
// outweighs the smooth change there, or else NaN.
bool jumps_at(JumpFinder *finder, Moment moment, double length);
double find_jump(JumpFinder *finder, Moment moment, double to);
