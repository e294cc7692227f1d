// A symmetric eigenproblem K x = value M x, as LOBPCG takes it.
#pragma once

#include "runtime/krylov/balance.h"
#include "runtime/nullspaces/gradients.h"

typedef struct {
  LinearSystem system; // of K, with a preconditioner for K + shift M
  Mat mass;
  Gradients *gradients; // may be NULL
  double shift;         // K + shift M is positive
  double scale;         // the least that a shifted value can be, and that of the gradients
  Vec weighted, residual, correction; // M x, K x - value M x, and that preconditioned
} ModeProblem;

typedef struct {
  double value;
  double residual; // as mode_residual() has it
} Measure;

static inline double shifted(const ModeProblem *problem, double value) {
  return fabs(value + problem->shift);
}

// y = (K + shift M) x. As the next two do, it uses the problem's vectors.
void multiply_shifted(void *problem, Vec x, Vec y);

// The first scales x to unit mass. The second takes `weighted` and `residual` as they are.
Measure measure_mode(const ModeProblem *problem, Vec x);
Measure measure_known_residual(const ModeProblem *problem, Vec x, double value);
