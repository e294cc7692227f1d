// The kernels that a whole study needs, for compiling them ahead of time.
#pragma once

#include "runtime/problem/job.h"

typedef struct {
  Program *items; // all different
  int count;
} Programs;

// Adds those of the form, of each point of its sweep, and of the forms that it is given.
void list_programs(Context *context, Pool *pool, FormSource source, Programs *programs);
