// Newton's method, on PETSc's SNES. See docs/nonlinear.md.
#pragma once

#include "runtime/newton/residual.h"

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
PetscErrorCode newton_linearise(Newton *newton, double time, Vec x, double shift);

// Has the job's kernels read this state, for its results.
void newton_bind(Newton *newton, double time, Vec x);
