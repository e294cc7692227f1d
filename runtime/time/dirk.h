// Diagonally implicit Runge-Kutta steps of a residual with Dt, by the tables of schemes.h.
//
// Two things are stepped by the same table: the state, for each Dt(u), and the conserved terms Q of
// compiler/model/conserved.h. A stage solves G(u, Dt(u)) + Dt(Q) = 0 for both derivatives at once.
// With Dt(Dt(u)), the rate is stepped as a third thing. It adds no unknown to a stage, where a
// change d of the state changes the rate by d / (gamma h), and the acceleration by d / (gamma h)^2.
#pragma once

#include "runtime/newton/newton.h"
#include "runtime/time/jumps.h"
#include "runtime/time/schemes.h"

typedef struct Dirk Dirk;

// The start's vectors are the initial ones, and stay those of the last accepted step.
Dirk *dirk_create(Pool *pool, Context *context, Newton *newton, Moment start);

// That state, with its time and its rate.
Moment dirk_moment(const Dirk *dirk);

// Solves a step, and returns whether every stage converged. A step that ends at a jump of the data
// takes them from before the jump, and the step after it carries nothing over. The step looks for
// such a jump itself, unless the caller knows of it.
bool dirk_try(Dirk *dirk, double to, bool is_known_jump);
void dirk_accept(Dirk *dirk);

// Whether the next step begins afresh: it is the first, or follows a jump.
bool dirk_starts_afresh(const Dirk *dirk);
JumpFinder *dirk_jump_finder(const Dirk *dirk);

// That of the next step, if it is as long as the last. Its order is the power of its length in the
// estimate of its error.
Scheme dirk_next_scheme(const Dirk *dirk);

// Of the step that was tried: its end, and an estimate of its error. The estimate is the distance
// e from the embedded step, filtered as J^-1 (shift M e), where M multiplies the rate in F. That
// keeps what the step has damped, or what has no Dt, from counting as error.
Moment dirk_tried_moment(const Dirk *dirk);
UnknownSizes dirk_error(Dirk *dirk);
