// The state of Newton's method, kept as a change from where the solve began. A change far below the
// state's own size thus keeps all its digits, and so does the rate that follows from it.
#pragma once

#include "runtime/newton/residual.h"

// A load or a Dirichlet value under this is zero, since its inner products would underflow. The
// tail of a pulse such as exp(-t^2) passes through every such size.
#define LEAST_LOAD 1e-100
void drop_underflow(Vec load);

typedef struct {
  Residual *residual;
  const Layout *layout;
  Moment start;
  Vec change;       // full; the state is start.x + change, and its rate start.rate + shift change
  Vec source;       // the equations are F = source
  Vec load;         // source - F, at the state or the trial that was evaluated last
  Moment bound;     // that state or trial
  Vec trial, rate;  // full: its change, and room for its rate
  Vec acceleration; // likewise, for start.acceleration + shift^2 change; may be NULL
  double tried;     // its length along the step: 0 for the state itself, and NaN for neither
  bool is_finite;   // of the load
} Iterate;

Iterate *iterate_create(Pool *pool, Residual *residual);

// With no change yet. `source` may be NULL.
void iterate_begin(Iterate *iterate, Moment start, Vec source);

// Binds the state, or the trial state + length step, and sets the load. Returns whether the load is
// finite. Successive trials must be along one step.
bool iterate_evaluate(Iterate *iterate);
bool iterate_try(Iterate *iterate, Vec step, double length);

void iterate_move(Iterate *iterate, Vec step, double length);

// Goes back to an earlier change, or to none if that is NULL. The source may be altered afterwards.
void iterate_return(Iterate *iterate, Vec change);

// Adds the change to the vectors of the start.
void iterate_finish(Iterate *iterate);
