// Takes a solution from one row's time to the next: a residual with Dt by Runge-Kutta steps, and
// any other form by solving it at the new time.
#pragma once

#include "runtime/problem/solution.h"
#include "runtime/time/span.h"

typedef struct Stepper Stepper;

// Gives the solution its initial state.
Stepper *stepper_create(Pool *pool, Context *context, Job *job, Solution *solution,
                        const TimeSpan *span);

// The solution gets the new state, and the step's outcome and costs. The state is of no use if the
// step fails or does not converge.
void stepper_advance(Stepper *stepper, double to);

// The state before the last step, which previous() reads.
const Solution *stepper_previous(const Stepper *stepper);

// The rate of the solution's state, or NULL for a form with no Dt.
const State *stepper_rate(const Stepper *stepper);

// Until stepper_go_back(), results read the initial Dt(u) of the fields of second order.
void stepper_bind_first_rates(const Stepper *stepper);

// Puts the state of the last step that converged back into the solution.
void stepper_go_back(Stepper *stepper);

// Records its choices in the solution.
void stepper_explain(const Stepper *stepper);
