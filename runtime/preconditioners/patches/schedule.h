// The order in which patches are solved: batches of one shape, in runs that share their factors,
// sweeping once over the mesh whatever their shapes.
#pragma once

#include "runtime/preconditioners/patches/plan.h"

// A series of batches that have equal patches in each lane.
typedef struct {
  const ShapePlan *plan;
  const int *patches; // [batch][lane], among those of the shape
  int batch_count;
  int width; // the lanes in use
} ScheduledRun;

typedef struct {
  ScheduledRun *runs;
  int count;
} Schedule;

// Patches are equal when their cells are of the same classes and in the same frames.
Schedule schedule_patches(Pool *pool, const PatchPlan *plan, const int *cell_class);
