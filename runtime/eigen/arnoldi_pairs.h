// Chooses the Ritz pairs that Arnoldi's method keeps at a restart, and judges them.
//
// With t = (A - pole B)^-1 (A x - z B x), the image of a Ritz vector x is T x = (x - t) / (z -
// pole). A rough solve for t therefore mends the image in proportion to the error of x, and t is
// that error. So the rounding of a factor, or a loose iteration, costs restarts and no accuracy.
#pragma once

#include "runtime/eigen/ritz_pairs.h"

typedef struct {
  RitzPair *modes; // the nearest to the centre first; a conjugate pair may overfill the block
  int count;
  double spread;   // the distance of the farthest mode from the pole, over that of the nearest pair
  int still_count; // of those that were nearer than the block's end
  Dense vectors, corrections; // by mode; the second are orthogonal to the space
} ArnoldiBlock;

// Collective. Leaves the block in the space, with as many spare and as many still pairs.
ArnoldiBlock restart_search(Pool *pool, ArnoldiSearch *search);
