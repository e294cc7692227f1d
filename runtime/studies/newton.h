// Newton's method, on PETSc's SNES. See docs/nonlinear.md.
//
// A step solves J x' = J x - F(x) from the guess x. Its load is then of the solution's own size, so
// a source's misfit and the gauge are handled as in any linear solve, and an x that passes as it is
// has converged by the same standard, in every field.
#pragma once

#include "runtime/studies/residual.h"

#include <petscsnes.h>

typedef struct Newton Newton;

// Takes over a SNES, whose two callbacks must then call newton_residual() and newton_linearise().
// It is to make about `solve_count` solves, and adds their costs and outcomes to the solution.
Newton *newton_create(Pool *pool, Context *context, Job *job, Solution *solution, SNES snes,
                      double solve_count);

// SNES needs a matrix, and never applies it.
Mat newton_placeholder(const Newton *newton);

// The vectors are whole, and `rate` may be NULL.
PetscErrorCode newton_residual(Newton *newton, double time, Vec x, Vec rate, Vec value);
PetscErrorCode newton_linearise(Newton *newton, double time, Vec x, Vec rate, double shift);

// Has the job's kernels read this state, for its results.
void newton_bind(Newton *newton, double time, Vec x);

// For a residual with no Dt: newton_create() with a SNES of its own, and a solve from the guess x.
Newton *newton_create_steady(Pool *pool, Context *context, Job *job, Solution *solution,
                             double solve_count);
void newton_solve(Newton *newton, double time, Vec x);

// Starts from `guess` if that is a solution in the same spaces, and otherwise from `initial`.
// previous() reads `earlier`. Either may be NULL.
void study_newton(Context *context, Job *job, Solution *solution, const Solution *guess,
                  const Solution *earlier);
