// Slices pieces parallel to their faces. A slice goes on from piece to piece through the opposite
// edges, until it closes or meets the boundary. It shears no piece, but it may travel far.
#pragma once

#include "runtime/mesh/grading/pieces.h"

// The slices of one piece, along one of its axes.
typedef struct {
  int layers[2]; // towards each end
  bool is_halved;
} AxisSlices;

typedef struct {
  AxisSlices axis[MAX_DIM];
} Slices;

// Adds to `slices`, by piece, all that the pieces need to conform. Returns how many pieces the
// slices would make.
double extend_slices(const Pieces *pieces, Slices *slices);

// Takes extended slices. Each layer is `ratio` times as thick as the last, which is under 1/2.
void cut_slices(Pieces *pieces, const Slices *slices, double ratio);
