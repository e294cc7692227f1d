// The steps that take coefficients to values at the points.
#pragma once

#include "compiler/codegen/plan.h"
#include "compiler/element/element.h"

// One direction of travel between coefficients and points, always built from the coefficients.
typedef struct {
  Pool *pool;
  const Model *model;
  const Kernel *kernel;
  int geometry_degree;
  Tables *tables;
  Plan *plan;
  bool is_test_side;
  Steps steps[STAGE_COUNT];
  Array *fields[MAX_ARGUMENTS][2][MAX_COMPONENTS], *geometry[2 * MAX_DIM];
} Side;

Array *add_array(const Side *side, Array array);
void add_step(const Side *side, Steps *steps, Step step);

// A component's coefficients in the parity basis, or those of its derivative.
Array *route_coefficients(Side *side, Leaf leaf);

// Each returns the array at the points, and adds the steps to it that the side still lacks.
Array *route_field(Side *side, Leaf leaf);
Array *route_geometry(Side *side, Expr leaf);
Array *route_sum(Side *side); // the constant 1, against which a functional is integrated
