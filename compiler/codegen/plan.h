// The sum-factorised schedule of a kernel.
//
//   for the whole cell:   parity basis, derivatives, contraction along the last axis
//   for each slab:        the other contractions, the pointwise work, and their transposes
//   for the whole cell:   the transposes of the first line
//
// A slab is one plane of points, or all of them in a small cell, so that it stays in the L1 cache.
// Contractions with a common start are shared, and the way back is the way there reversed.
#pragma once

#include "compiler/codegen/kernel.h"
#include "compiler/codegen/tables.h"

typedef enum {
  HOME_BATCH, // the runtime's memory, at `address`
  HOME_CELL,  // scratch, outside the loop over slabs
  HOME_SLABS, // scratch, with a part for every slab
  HOME_SLAB,  // scratch, within one turn of the loop
} Home;

typedef struct {
  const char *name;
  Home home;
  const char *address;
  int size, slab_stride; // in vectors; the stride is 0 unless each slab has its own part
  long offset;
  bool is_written;
  int last_use;
} Array;

typedef enum { STEP_CLEAR, STEP_PARITY, STEP_DERIVATIVE, STEP_BASIS } StepKind;

typedef struct {
  StepKind kind;
  Table table;
  int outer, inner;
  Array *from, *to;
  bool transposed, accumulates;
} Step;

typedef struct {
  Step *steps;
  int count;
} Steps;

// An array of values at the points, and the expression that is loaded from it or stored to it.
typedef struct {
  Expr expression;
  Array *array;
} Binding;

typedef struct {
  Steps cell_forward, slab_forward, slab_backward, cell_backward;
  Binding *inputs, *outputs;
  Array **arrays;
  int input_count, output_count, array_count;
  int slabs, slab_points;
  long scratch_size, stored_size;
} Plan;

typedef struct {
  Plan run;
  Plan prepare; // it has no outputs when nothing is stored
} KernelPlan;

long plan_flops(Pool *pool, const Model *model, const Plan *plan);

// The nodes that the pointwise work evaluates.
NodeList plan_nodes(Pool *pool, const Model *model, const Plan *plan);

KernelPlan plan_kernel(Pool *pool, const Model *model, const Kernel *kernel, int geometry_degree,
                       Tables *tables);
