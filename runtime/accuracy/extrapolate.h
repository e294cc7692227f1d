// runtime/accuracy serves the key "accuracy": it judges the stages of a search, each a solve at a
// higher degree than the last, and chooses the next. This header estimates the error that is left
// in one result, from how the result has changed.
//
// The model is error_j = C g_j^a at stage j. The guide g_j is the size of the fields' tails, which
// falls steadily, and the order a is fitted to the changes. So a change that is small by luck
// cannot end a search: the order has a cap, and the change before it then sets C.
#pragma once

#include <stdbool.h>

// The model needs two changes.
enum { FEWEST_STAGES = 3 };

typedef struct {
  int count;             // of stages
  const double *guides;  // by stage; each is less than the one before
  const double *changes; // by stage but the last: the result's greatest distance to a later stage
  bool is_pointwise; // see pointwise.h; the order is then trusted up to 1, and otherwise up to 2
  double slow_fall;  // the factor by which the last stage lessened the slowest part of the error
  double noise;      // what the solver's error may have changed it by
} Convergence;

typedef struct {
  // Errors of the last stage, which are infinite if there are too few stages. The likely one goes
  // by the last change. The cautious one allows for luck in that change, and decides when a search
  // ends.
  double likely, cautious;
  double order; // 0 if the changes do not fall
} Extrapolation;

Extrapolation extrapolate(Convergence convergence);
