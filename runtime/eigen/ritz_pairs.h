// The Ritz pairs of Arnoldi's search space, and which of them stand for modes.
#pragma once

#include "runtime/eigen/arnoldi_space.h"

// Under this share of the pole, a value from T has too few digits left. It is found again from K
// and M if they allow that.
#define SMALL_VALUE 1e-3

typedef struct {
  const Pencil *pencil;
  Resolvent *resolvent;
  ArnoldiSpace space;
  int block_size; // the wanted pairs and the guards
  double centre;  // the block holds the values that are nearest to it
  bool filters;   // the zero modes are kept out of the space
  Vec u;
} ArnoldiSearch;

typedef enum {
  RITZ_MODE,     // or on its way to being one
  RITZ_SPARE,    // beyond the block, or the mirror image -conj(omega) of a damped mode
  RITZ_STILL,    // a zero mode, or a damped motion that does not oscillate
  RITZ_INFINITE, // of a constraint, or of a place with no mass
} RitzKind;

typedef struct {
  RitzKind kind;
  int column;  // of its coefficients, and after a restart of its vector
  int partner; // the offset of its conjugate's column in a real space, or 0
  double complex z, value;
  bool is_projected; // the value comes from K and M themselves, and not from T
  double resolution; // a smaller value is rounding

  // A restart sets these for the modes.
  double error;    // of its vector
  double residual; // the greater of that and the relative error of its value
  double doubt;    // a generous bound on the error of its value
} RitzPair;

typedef struct {
  RitzPair *items; // by column
  Dense coefficients;
} RitzPairs;

// Collective. One for each vector of the basis, and alike on all ranks.
RitzPairs find_ritz_pairs(Pool *pool, const ArnoldiSearch *search);
