// Deals the patches of one shape to the lanes of batches, so that equal patches share a factor.
#pragma once

#include "runtime/preconditioners/patches/classify.h"

enum { IDLE_LANE = -1 };

// A run is a series of batches that have equal patches in each lane. Only the last batch can have
// idle lanes, and it is then a run of its own.
typedef struct {
  int batch_count, run_count;
  int *patches;     // [batch][lane]
  int *first_batch; // by run, with one more at the end
} Batching;

// Patches are equal when their cells are of the same classes and in the same frames.
Batching batch_patches(Pool *pool, const PatchShape *shape, const int *cell_class, int lanes);
