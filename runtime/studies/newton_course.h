// The course of one solve by Newton's method: how loosely to solve for a step, how much of it to
// take, and when to stop.
#pragma once

#include "runtime/problem/solution.h"
#include "runtime/studies/line_search.h"
#include "runtime/studies/newton_advice.h"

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
} Course;

void course_begin(Course *course, Pool *parent, Vec x);

// Once there is a verdict. The next solve may then begin.
void course_end(Course *course);

// As in a WarmStart.
double course_forcing(const Course *course);

// Notes a step's linear solve, once `change` is known, and gives a verdict if one is due.
void course_judge_step(Course *course, const Outcome *linear, bool stays_zero);

// Gives up, and returns 0, if no length helps.
double course_step_length(Course *course, Line line);

void course_give_up(Course *course, NewtonTrouble trouble, const char *detail);
