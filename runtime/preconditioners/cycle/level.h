// A level of the cycle: an operator, a relaxation for it, and the way to the level below.
#pragma once

#include "runtime/preconditioners/cycle/correction.h"
#include "runtime/preconditioners/cycle/relaxation.h"
#include "runtime/preconditioners/cycle/spectrum.h"

// Vectors are level arrays. Those that are read may be written to past their own DOFs.
typedef struct {
  const Space *space;
  Span span;
  void (*subtract)(void *context, double *x, double *r); // r -= A x
  void *context;
  Relaxer *relaxer;
  Corrections below;

  double *residual; // for a multiplicative cycle
} Level;

// Each sets x to an approximation of A^-1 b.

// V(1,1): it relaxes, corrects from below and relaxes again, each on the residual that is left.
// That is positive so long as damping times the relaxed operator's greatest eigenvalue is under 2.
void multiplicative_cycle(const Level *level, double damping, double *b, double *x);

// The sum of one relaxation and the correction from below. It is always positive, and never applies
// the operator.
void additive_cycle(const Level *level, double *b, double *x);

// Of the relaxed operator.
Spectrum level_spectrum(Pool *pool, const Level *level, int steps);
