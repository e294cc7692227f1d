// Follows each of a form's results through the stages, and holds its error against the goal.
#pragma once

#include "runtime/accuracy/stage.h"

typedef enum {
  VERDICT_OPEN,
  VERDICT_MET,
  VERDICT_ZERO,      // it cannot be told from zero, and its error is negligible beside its terms
  VERDICT_UNSETTLED, // its changes do not fall
  VERDICT_SLOW,      // they fall too slowly to meet the goal at any degree
} Verdict;

typedef struct {
  const char *key, *name; // as in a report; an eigenvalue has no name
  int mode;               // -1 outside an eigenproblem
  bool is_goal;
  Verdict verdict;
  double size, error, allowed; // absolute, at the last stage; the error is the cautious one
  double reported; // the likely error if the cautious one is allowed, and else no less than that
  double target;   // the allowed error, or more for a result that may be zero
  double terms;    // its size before its terms cancel
  double change;   // from the stage before
  double order;    // as in extrapolate.h
  double degrees_to_go; // until the goal is met, at the last rate; 0 if that is not known
} Estimate;

typedef struct {
  Estimate *items;
  int count;
} Estimates;

// Collective. The results of the solution after a slight random change of it, in a report's shape.
// How far each result moves shows the size of its terms, where they cancel.
json_t *disturbed_results(Pool *pool, Context *context, const Solution *solution);

// `disturbed` is of the first stage.
Estimates estimate_errors(Pool *pool, const Model *model, Stages stages, const json_t *disturbed);

static inline bool is_satisfied(const Estimate *e) {
  return !e->is_goal || e->verdict == VERDICT_MET || e->verdict == VERDICT_ZERO;
}

// Of the goals, the one whose error is the most times too large, with those not satisfied first.
const Estimate *worst_goal(Estimates estimates);

// `"C"`, `eigenvalue 2` or `"Q" of mode 2`.
const char *estimate_label(Pool *pool, const Estimate *estimate);
