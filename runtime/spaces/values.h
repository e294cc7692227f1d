// A function in a space, constrained DOFs included, and its coefficients on cells.
#pragma once

#include "runtime/spaces/space.h"

typedef struct {
  const Space *space;
  double *local; // only other ranks' DOFs and the constrained ones are used
  double *vector;
} Values;

// One cell's coefficients in the frame of the table `seen`, or in its own if that is NULL, written
// `stride` apart. Adding is the transpose of reading.
void values_read_cell(Values values, int cell, const Signed *seen, int stride,
                      double *coefficients);
void values_add_cell(Values values, int cell, const Signed *seen, int stride,
                     const double *coefficients);

// A whole batch, [position][lane]. Writing all the batches in order sets the vector to their sum,
// and adds to the local array.
void values_read_batch(Values values, int batch, double *cells);
void values_write_batch(Values values, int batch, const double *cells);

SplitArray values_interface(Values values);

// A batch's interface alone, with DOF i at positions[i] of `cells`.
void values_gather(Values values, int batch, const int *positions, double *cells);
void values_scatter_add(Values values, int batch, const int *positions, const double *cells);

// Zeroes the owned DOFs that no earlier batch has, just before they are first added to.
void values_clear_new(Values values, int batch);
