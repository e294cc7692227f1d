// Judges the Ritz pairs that Davidson's method looks at, and finds a correction for each.
//
// With r = K u - value M u, the correction of u is t = (K - pole M)^-1 r. It estimates the error of
// u, and u - t is one step of inverse iteration. The residual is always that of the true operators,
// so a solve that is rough or spoilt by rounding costs rounds, and no accuracy.
#pragma once

#include "runtime/eigen/poles.h"
#include "runtime/eigen/ritz.h"

typedef enum {
  PAIR_MODE,    // or on its way to being one
  PAIR_NULL,    // its energy is rounding
  PAIR_MIXTURE, // of modes from far on either side, whose mean happens to be near the target
} PairKind;

typedef struct {
  PairKind kind;
  int column; // of its vector and of its correction
  double complex value;
  double pole, gross_energy;
  double error;    // relative to its distance from the pole; it falls as the pair converges
  double residual; // the same, or relative to the largest value of all the pairs if that is less
  double doubt;    // a generous bound on the value's error
  bool is_settled; // it meets the tolerance, and its value is clearly not zero
} Candidate;

typedef struct {
  Candidate *items;
  int count;
  Dense vectors, corrections;
} Candidates;

typedef struct {
  const Pencil *pencil;
  const ModeFilter *filter;
  const Poles *poles;
  RitzSpace *space;
  Vec u, weighted, residual, correction;
} Search;

// Collective. Takes a value for each column of coefficients.
Candidates examine_pairs(Pool *pool, const Search *search, RitzPairs pairs);

static inline bool needs_correction(const Candidate *c) {
  return c->kind != PAIR_NULL && !c->is_settled;
}
