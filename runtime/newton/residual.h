// A residual form at a state: F(u, Dt(u), t) on the free DOFs, and u less the Dirichlet data on the
// constrained ones. All vectors are whole.
#pragma once

#include "runtime/newton/full_vector.h"

typedef struct {
  Pool *pool;
  Job *job;
  Action *load;
  double time, shift;
  Unpacked state, rate; // as they are bound
  Unpacked boundary;    // the Dirichlet data at `time`, and zero elsewhere
  Vec nudge, nudged;    // NULL, or what is added to every state, and the sum
} Residual;

Residual *residual_create(Pool *pool, Job *job, const Layout *layout);

// Makes this the state that all the job's kernels read. `rate` may be NULL.
void residual_bind(Residual *residual, double time, Vec x, Vec rate);
void residual_set_shift(Residual *residual, double shift);

// At the bound state, which is x.
void residual_evaluate(Residual *residual, Vec x, Vec value);

// J x - F(x) for a linear residual, on the free DOFs: that is -F at zero, which has no
// cancellation. It leaves another state bound.
void residual_source(Residual *residual, Vec x, Vec source);

// From now on every state is moved by a trifle, since a law such as H(|B|) / |B| has a limit at
// zero but no value. Returns the trifle's norm.
double residual_avoid_zero(Residual *residual);
