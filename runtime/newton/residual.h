// A form's residual F(u, Dt(u), t) at a state, on the free DOFs. For a form with "bilinear" and
// "linear", F is the operator's action alone, and the caller supplies the load.
#pragma once

#include "runtime/newton/full_vector.h"

typedef struct {
  Pool *pool;
  Job *job;
  Action *action;
  Unpacked state, rate, acceleration; // as they are bound; the last if the residual has it
  Unpacked boundary;                  // the Dirichlet values at `boundary_time`, and zero elsewhere
  double boundary_time;
  Vec nudge, nudged; // NULL, or the offset from zero that every state gets, and the sum
  double nudge_norm;
} Residual;

// Where a residual is taken. The vectors are full, and `rate` is NULL for a form with no Dt.
typedef struct {
  double time;
  double shift; // d Dt(u) / du
  Vec x, rate;
  Vec acceleration; // NULL for a form with no Dt(Dt(u))
} Moment;

Residual *residual_create(Pool *pool, Job *job, const Layout *layout);

// Makes this the moment that all the job's kernels read.
void residual_bind(Residual *residual, Moment moment);

// Binds the moment, and sets load = -F.
void residual_load(Residual *residual, Moment moment, Vec load);

// Binds the moment, and gives the terms Q of compiler/model/conserved.h.
void residual_conserved(Residual *residual, Moment moment, Vec conserved);

// A full vector of the Dirichlet values, which is zero on the free DOFs.
void residual_boundary_values(Residual *residual, double time, Vec values);

// Has every later state moved off zero by a tiny offset, since a law such as H(|B|) / |B| has a
// limit at zero but no value. Returns false if that is so already.
bool residual_avoid_zero(Residual *residual);
