// A symmetric eigenproblem K x = value M x, as LOBPCG takes it.
#pragma once

#include "runtime/eigen/mode_filter.h"

typedef struct {
  LinearSystem system; // of K, with a preconditioner for K + shift M
  Mat mass;
  Gradients *gradients; // may be NULL
  double shift;         // K + shift M is positive
  double scale;         // the least that a shifted value can be, and that of the gradients
  Vec weighted, residual, correction; // M x, K x - value M x, and that preconditioned
} ModeProblem;

// Collective. It takes over the pencil's work vectors.
ModeProblem mode_problem_create(Pool *pool, const Pencil *pencil, const ModeFilter *filter,
                                Choices *choices);

typedef struct {
  double value;
  double residual; // as mode_residual() has it
} Measure;

static inline double shifted(const ModeProblem *problem, double value) {
  return fabs(value + problem->shift);
}

// y = (K + shift M) x. Like the measures below, it uses the problem's vectors.
void multiply_shifted(void *problem, Vec x, Vec y);

// Scales x to unit mass.
Measure measure_mode(const ModeProblem *problem, Vec x);

// Takes the problem's `weighted` and `residual` as they are.
Measure measure_known_residual(const ModeProblem *problem, Vec x, double value);
