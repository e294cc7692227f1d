// The solution of a job, as a study leaves it.
#pragma once

#include "runtime/eigen/eigen.h"
#include "runtime/problem/setup.h"

typedef struct {
  Pool *pool; // holds it, and its job
  const Job *job;
  const Spaces *spaces;
  Vec vector;
  State state; // of the solution, or of the first mode
  Modes modes;
  Outcome outcome; // with the Krylov iterations of all Newton steps and stages
  int newton_iterations;
  const char *method, *warning; // the second may be NULL
  bool lacks_previous; // the load reads previous(), and had no earlier solution in these spaces
  Strategy strategy;   // the one that gave the answer
  Choices choices;     // the plan's, and those of the set-up and of the solve
  double factor_nonzeros, flops; // over all ranks

  // Under "accuracy". The starts are first guesses in these spaces: one, or one for each mode.
  const Vec *starts;
  int start_count;
  json_t *search; // the members that the search adds to the report or the row; may be NULL
} Solution;

// Zero on the free DOFs, with the Dirichlet values in place. It lives in `pool`.
Solution *solution_create(Context *context, Pool *pool, const Job *job);

// Makes the state show this vector.
void solution_show(const Solution *solution, Vec vector, State *state);

// `earlier` may be NULL.
bool solution_shares_spaces(const Solution *solution, const Solution *earlier);
