// Takes a solution from one row's time to the next: a residual with Dt by Runge-Kutta steps, and
// any other form by solving it at the new time.
#pragma once

#include "runtime/problem/solution.h"

typedef struct Stepper Stepper;

// Gives the solution its initial state. About `count` steps are to come.
Stepper *stepper_create(Pool *pool, Context *context, Job *job, Solution *solution, double start,
                        int count);

// The solution gets the new state, and the step's outcome and costs. The state is of no use if the
// step fails or does not converge.
void stepper_advance(Stepper *stepper, double to);

// The state before the last step, which previous() reads.
const Solution *stepper_previous(const Stepper *stepper);

// Puts the state of the last step that converged back into the solution.
void stepper_go_back(Stepper *stepper);

// Records its choices in the solution.
void stepper_explain(const Stepper *stepper);
