// The solution of a form that another is given, and the passing of its fields and results.
#pragma once

#include "runtime/problem/solution.h"

// It lives in the solution's pool.
typedef struct {
  const Solution *solution;
  const json_t *report; // its results; NULL until one is asked for
} GivenSolution;

// Collective. Gives an eigenproblem's modes their standard phases.
GivenSolution *given_solution_create(Context *context, Solution *solution);

// Collective. Sets what an entry of the job's "given" takes from a solution that has converged.
void given_solution_pass(Context *context, Pool *pool, GivenSolution *from, const Job *job,
                         int entry);
