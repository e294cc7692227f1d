// Writes a plan's steps as calls to the primitives.
#pragma once

#include "compiler/codegen/plan.h"

typedef struct {
  Text *out;
  const Plan *plan;
  Tables *tables;
} Caller;

// The array's part for the current turn of the stage.
const char *array_part(const Caller *caller, const Array *array, Stage stage);

// All the steps before the pointwise work, which leaves the loop over slabs open, and those after.
void call_forward(const Caller *caller);
void call_backward(const Caller *caller);
