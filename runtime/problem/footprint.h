// The peak memory of a solve, predicted part by part. The constants are fitted to measured peaks,
// and tests/program/test_memory.py holds them to a factor of 1.5.
#pragma once

#include "runtime/operators/discretisation.h"
#include "runtime/strategy/plan.h"

typedef struct {
  const Program *program;
  const double *entities;   // of each dimension, in the refined mesh
  const double *field_dofs; // over all ranks
  int ranks;
  // Both are NULL until the mesh has been built and surveyed. The best case is then assumed.
  const BaseMesh *base;
  const SolverPlan *plan;
} ProblemSize;

// Over all ranks.
double predict_peak_bytes(Pool *pool, const ProblemSize *size);

// What stays once it is solved: the mesh, the spaces and the vectors.
double predict_solution_bytes(const ProblemSize *size);
