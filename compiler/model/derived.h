// The key "results": expressions in the numbers that a solve reports, such as an impedance V/I.
#pragma once

#include "compiler/model/model.h"

// One real number of the report, such as probes.E.im[2].
typedef struct {
  const char *key;  // "functionals", "probes", "globals" or "eigenvalues"
  const char *name; // NULL under "eigenvalues"
  bool is_imaginary;
  int indices[3], index_count; // a line's point, a row and a column, as far as it has them
  bool is_of_mode;             // its index is that of the mode whose results are wanted
} ReportedNumber;

// Each leaf is OP_STORED, whose index is a place among `inputs`, or a plain number, a given number
// or the time.
typedef struct DerivedResults {
  Tensor *real, *imaginary; // as in form->results; the second has no rows for a real result
  ReportedNumber *inputs;
  int input_count;
} DerivedResults;

// The model's functionals and probes must have been checked.
const DerivedResults *check_derived_results(Model *model);
