// runtime/eigen finds the modes of K x = value M x, where K is the bilinear form and M the mass, or
// of a damped form: the lowest, or those nearest to a target. docs/modes.md describes the methods.
#pragma once

#include "runtime/krylov/krylov.h"
#include "runtime/strategy/choices.h"

// The last wanted mode converges at a rate set by its gap to the first value beyond the block. So
// the block has extra vectors, and LOBPCG takes more while its end lies in that mode's cluster.
enum { GUARD_VECTORS = 3, MOST_GUARD_VECTORS = 15 };

// A form that is still not positive after its shift has grown so often has no least eigenvalue.
enum { MOST_SHIFT_RISES = 40 };

// An error estimate is multiplied by this to give a bound.
#define ERROR_SAFETY 10

typedef struct {
  Outcome outcome; // with the largest residual
  const char *method;
  int count;
  double *values, *residuals;
  double *imaginary_values; // NULL if the form and the values are real
  Vec *modes;               // of unit mass
  double factor_nonzeros;   // under the direct strategy
} Modes;

typedef struct {
  Progress progress;
  Choices *choices;  // takes the solver's decisions
  const Vec *starts; // guesses of the modes, no more than are wanted
  int start_count;
  bool has_fallback; // a factor will take over if the multigrid fails
} ModeRequest;

// The system needs no matrix. With no preconditioner, the solver factors for itself. The modes are
// allocated in `results`.
Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, ModeRequest request);
