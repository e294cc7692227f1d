// Builds the row structure of the auxiliary operator on the reference cell; see simd/shapes.h.
#pragma once

#include "runtime/operators/assemble.h"

const Condensation *condensation_create(Pool *pool, const Space *space, Diagonals diagonals);

// Reads diagonals into lanes, each cell in a frame of its own.
typedef struct {
  Diagonals diagonals;
  Reorientations *frames[2];
  int lanes;
  double *lane_values[2]; // the mass and the stiffness
} DiagonalReader;

DiagonalReader *diagonal_reader_create(Pool *pool, const Space *space, Diagonals diagonals);
void diagonal_reader_load(DiagonalReader *reader, const int *cells, const Frame *frames);
