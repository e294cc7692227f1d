// Small matrices that mix runs of ghost DOFs, as a Bloch factor does across periodic sides.
#pragma once

#include <stdbool.h>

// For i < length, the numbers x_j[start + i] of the mixed arrays j become matrix x.
typedef struct {
  int start, length;
  const double *matrix;
} MixedRun;

enum { MIXING_STRIDE = 6 }; // between a matrix's rows, and the most arrays that it can mix

typedef struct {
  int size;
  bool is_in_one_array; // a run is then followed by the runs that it is mixed with
  MixedRun *runs;
  int run_count;
} Mixing;

// `arrays` has `size` members, or only one if the mixing is in one array.
void mixing_apply(const Mixing *mixing, double *const *arrays, bool is_transposed);

// For a mixing in one array: marks all the DOFs that are mixed with a marked one.
void mixing_spread_marks(const Mixing *mixing, bool *is_marked);
