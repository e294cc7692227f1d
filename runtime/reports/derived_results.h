// Evaluates the form's "results" from the other numbers of a report.
#pragma once

#include "runtime/operators/constants.h"

// Returns a new object with the value of each result. It reads the "functionals" and the "probes"
// of `reported`, which is a report, a row or one of its "modes". `eigenvalues` is the report's
// member of that name, or NULL, and `mode` is the position of `eigenvalue` in it. A number that is
// missing or null counts as NaN, and a result that is not finite is null. It is not collective.
json_t *derive_results(Pool *pool, const Constants *constants, const json_t *reported,
                       const json_t *eigenvalues, int mode);

// Whether a result, real or complex and of any shape, holds a null.
bool has_undefined_entry(const json_t *value);
