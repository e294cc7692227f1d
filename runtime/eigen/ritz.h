// The search space of Davidson's method, and its Ritz pairs. With V the basis, those are the values
// and the vectors V y for which V^H K V y = value V^H M V y.
#pragma once

#include "runtime/eigen/mode_filter.h"

typedef struct RitzSpace RitzSpace;

typedef struct {
  double complex *values;
  Dense coefficients; // a column y of unit length for each value
} RitzPairs;

RitzSpace *ritz_space_create(Pool *pool, const Pencil *pencil, const ModeFilter *filter);
int ritz_space_size(const RitzSpace *space);

// Makes room for so many vectors in all.
void ritz_space_reserve(RitzSpace *space, int capacity);

// Takes from each column its part in the space.
void ritz_space_deflate(const RitzSpace *space, Dense block);

// Adds what is new in a block, which it overwrites. The block must be roughly clear of the
// filtered gradients, and each new vector keeps at most `gradient_share` of them. Returns by how
// much the space has grown.
int ritz_space_extend(RitzSpace *space, Dense block, double gradient_share);

// Shrinks the space to the span of V coefficients.
void ritz_space_restart(RitzSpace *space, Dense coefficients);

// One for each vector of the basis, in no order, and alike on all ranks.
RitzPairs ritz_pairs(Pool *pool, const RitzSpace *space);

// V coefficients
Dense ritz_vectors(Pool *pool, const RitzSpace *space, Dense coefficients);
