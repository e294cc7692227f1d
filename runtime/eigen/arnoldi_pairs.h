// Chooses the Ritz pairs that Arnoldi's method keeps at a restart, and judges them.
//
// With t = (A - pole B)^-1 (A x - z B x), the image of a Ritz vector x is T x = (x - t) / (z -
// pole). A rough solve for t therefore mends the image in proportion to the error of x, and t is
// that error. So the rounding of a factor, or a loose iteration, costs restarts and no accuracy.
#pragma once

#include "runtime/eigen/arnoldi_space.h"

typedef enum {
  RITZ_MODE,     // or on its way to being one
  RITZ_SPARE,    // beyond the block, or the mirror image -conj(omega) of a damped mode
  RITZ_STILL,    // a zero mode, or a damped motion that does not oscillate
  RITZ_INFINITE, // of a constraint, or of a place with no mass
} RitzKind;

typedef struct {
  RitzKind kind;
  int column;  // of its coefficients, and after the restart of its vector
  int partner; // the offset of its conjugate's column in a real space, or 0
  double complex z, value;
  double resolution; // a smaller value is rounding
  double error;      // of its vector
  double residual;   // the greater of that and the relative error of its value
  double doubt;      // a generous bound on the error of its value
} RitzPair;

typedef struct {
  const Pencil *pencil;
  Resolvent *resolvent;
  ArnoldiSpace space;
  int block_size;    // the wanted pairs and the guards
  double centre;     // the block holds the values that are nearest to it
  double null_value; // of the zero modes: 0, or that which a term with no curl gives all gradients
  bool filters;      // the zero modes are kept out of the space
  Vec u;
} ArnoldiSearch;

typedef struct {
  RitzPair *modes; // the nearest to the centre first; a conjugate pair may overfill the block
  int count;
  int still_count;            // of those that were nearer than the block's end
  Dense vectors, corrections; // by mode; the second are orthogonal to the space
} ArnoldiBlock;

// Collective. Leaves the block in the space, with as many spare and as many still pairs.
ArnoldiBlock restart_search(Pool *pool, ArnoldiSearch *search);
