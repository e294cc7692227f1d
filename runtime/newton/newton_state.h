// The course of one solve by Newton's method: how loosely to solve for a step, how much of it to
// take, and when to stop.
#pragma once

#include "runtime/newton/advice.h"
#include "runtime/newton/line_search.h"
#include "runtime/problem/solution.h"

typedef struct {
  Pool *pool; // NULL between solves
  Solution *solution;
  NewtonHistory history;
  int bold_steps; // those taken whole since they helped one field, whatever became of the rest
  double first_norm;
  double change; // of a field in the last step: the greatest, and relative
  bool moves_boundary, was_acceptable;
  SNESConvergedReason verdict;
  const char *warning; // the last step's
} NewtonState;

void newton_state_begin(NewtonState *course, Pool *parent, Vec x);

// Once there is a verdict. The next solve may then begin.
void newton_state_end(NewtonState *course);

// As in a WarmStart.
double newton_state_forcing(const NewtonState *course);

// Notes a step's linear solve, once `change` is known, and gives a verdict if one is due.
void newton_state_judge_step(NewtonState *course, const Outcome *linear, bool stays_zero);

// Gives up, and returns 0, if no length helps.
double newton_state_step_length(NewtonState *course, Line line);

void newton_state_give_up(NewtonState *course, NewtonTrouble trouble, const char *detail);
