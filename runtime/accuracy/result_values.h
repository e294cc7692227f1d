// A result as a report has it, real or complex and of any shape, and the distance between two.
#pragma once

#include "compiler/form/form.h"

typedef struct {
  const char *key, *name; // such as "functionals" and "C"; an eigenvalue has no name
  int mode;               // -1 outside an eigenproblem
} ResultPlace;

typedef struct {
  double *real, *imaginary; // NaN where the report has null
  int count, width;         // of all entries, and of those at one point of a line
  bool has_free_phase;      // it is of a mode, whose sign or phase is arbitrary
} ResultValue;

ResultValue result_value(Pool *pool, const Form *form, const json_t *report, ResultPlace place);

// Both are Euclidean, and for a line are the largest at any of its points. They are infinite if
// the result is undefined.
double result_size(ResultValue value);
double result_distance(ResultValue a, ResultValue b);
