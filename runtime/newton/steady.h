// Newton's method for a residual with no Dt.
#pragma once

#include "runtime/newton/newton.h"

typedef struct {
  SNES snes;
  Newton *newton;
  double time;
} Steady;

// As newton_create(), with a SNES of its own.
Steady *steady_create(Pool *pool, Context *context, Job *job, Solution *solution,
                      double solve_count);

// From the guess x, which is whole.
void steady_solve(Steady *steady, double time, Vec x);

// Starts from `guess` if that is a solution in the same spaces, and otherwise from `initial`.
// previous() reads `earlier`. Either may be NULL.
void study_newton(Context *context, Job *job, Solution *solution, const Solution *guess,
                  const Solution *earlier);
