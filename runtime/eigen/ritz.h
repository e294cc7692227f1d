// A search space for the eigenvalues of K against M near a pole, and its Ritz pairs.
//
// Inside the spectrum, a mixture of modes from either side can have a Ritz value near the pole. So
// pairs are ranked by the norm of (K - pole M) u, which only a true neighbour makes small.
#pragma once

#include "runtime/operators/complex_vectors.h"

typedef struct {
  ComplexVectors vectors;
  Mat stiffness, mass;
  Mat inverse; // positive; it defines the norm of a residual
  double pole;
} Pencil;

typedef struct {
  double complex value;
  double distance;                    // from the pole, as that norm measures it
  const double complex *coefficients; // in the basis
} RitzPair;

typedef struct RitzSpace RitzSpace;

RitzSpace *ritz_space_create(Pool *pool, const Pencil *pencil, int capacity);
int ritz_space_size(const RitzSpace *space);

// Adds what is new in x, which it overwrites, unless that is rounding.
void ritz_space_extend(RitzSpace *space, Vec x);

// One for each vector of the basis, the nearest first.
RitzPair *ritz_pairs(Pool *pool, const RitzSpace *space);

// The pair's vector u, and M u and K u - value M u.
void ritz_vectors(const RitzSpace *space, const RitzPair *pair, Vec u, Vec weighted, Vec residual);

// Shrinks the space to these pairs.
void ritz_space_restart(Pool *pool, RitzSpace *space, const RitzPair *pairs, int count);
