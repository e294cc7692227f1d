// The sum-factorised schedule of a kernel: the stages in order, the pointwise work within the last,
// and then the transposes of the stages in reverse.
//
// A slab is one plane of points, or all of them in a small cell, so that it stays in the L1 cache.
// Contractions with a common start are shared.
#pragma once

#include "compiler/codegen/kernel.h"
#include "compiler/codegen/tables.h"

typedef enum {
  STAGE_COEFFICIENTS, // the parity basis, and derivatives
  STAGE_LAYERS,       // for each layer of a collocated field's coefficients: the first two axes
  STAGE_COLUMNS,      // the last axis
  STAGE_SLABS,        // for each slab: what is left of the other axes
  STAGE_COUNT,
} Stage;

typedef enum {
  HOME_BATCH, // the runtime's memory, at `address`
  HOME_CELL,  // scratch, outside the loop over slabs
  HOME_SLABS, // scratch, with a part for every slab
  HOME_TURN,  // scratch, within one turn of a loop
} Home;

typedef struct {
  const char *name;
  Home home;
  const char *address;
  int size, stride[STAGE_COUNT]; // in vectors; a stride is 0 unless each turn has its own part
  long offset;
  bool is_written;
  int last_use;
} Array;

typedef enum { STEP_CLEAR, STEP_PARITY, STEP_DERIVATIVE, STEP_BASIS, STEP_UNFOLD } StepKind;

typedef struct {
  StepKind kind;
  Table table;
  int outer, inner;
  Array *from, *to;
  bool transposed, accumulates, is_folded;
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
  Steps forward[STAGE_COUNT], backward[STAGE_COUNT];
  int turns[STAGE_COUNT];
  Binding *inputs, *outputs;
  Array **arrays;
  int input_count, output_count, array_count;
  int slab_points;
  int folded_side; // a slab is a folded plane with so many points a side (see folded.h), or 0
  int stored_arrays;
  const char *abscissae; // the table for trilinear.h, if that gives the Jacobian
  long scratch_size;
} Plan;

typedef struct {
  Plan run;
  Plan prepare;   // it has no outputs when nothing is stored
  Plan recompute; // an alternative to both that stores nothing; it has no outputs if there is none
} KernelPlan;

static inline int plan_points(const Plan *plan) {
  return plan->turns[STAGE_SLABS] * plan->slab_points;
}

// Whether trilinear.h gives this leaf, in place of an array.
static inline bool is_recomputed(const Plan *plan, Expr node) {
  return node->op == OP_JACOBIAN && plan->abscissae;
}

// The nodes that the pointwise work evaluates.
NodeList plan_nodes(Pool *pool, const Model *model, const Plan *plan);

KernelPlan plan_kernel(Pool *pool, const Model *model, const Kernel *kernel, int geometry_degree,
                       Tables *tables);
