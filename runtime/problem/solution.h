// Solving a job.
#pragma once

#include "runtime/problem/setup.h"
#include "runtime/solvers/eigen.h"

typedef struct {
  const Job *job;
  const Spaces *spaces;
  Vec vector;
  State state; // of the solution, or of the first mode
  Modes modes;
  Outcome outcome; // with the Krylov iterations of all Newton steps and stages
  int newton_iterations;
  const char *method, *warning; // the second may be NULL
  bool lacks_previous; // the load reads previous(), and had no earlier solution in these spaces
  double factor_nonzeros, flops; // over all ranks
} Solution;

// Zero on the free DOFs, with the Dirichlet values in place. It lives in `pool`.
Solution *solution_create(Context *context, Pool *pool, const Job *job);

// The linear form less the action on the Dirichlet values, while the solution is still zero.
// previous() reads `earlier` if that is in the same spaces, and is otherwise zero.
void solution_load(Pool *pool, const Solution *solution, const Solution *earlier, Vec load);

// `load` is the caller's own, or NULL.
void solution_solve(Context *context, Pool *pool, Solution *solution, const Solution *earlier,
                    Vec load);

// Takes a vector that was found elsewhere, and measures its residual.
void solution_adopt(Context *context, Pool *pool, Solution *solution, const Solution *earlier,
                    Vec vector);

// Makes the state show this vector.
void solution_show(const Solution *solution, Vec vector, State *state);
