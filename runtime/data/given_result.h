// The number that a given entry with the key "result" takes from another form. It is one of that
// form's results, or else a functional, a probe, an unknown in R, or a mode's `eigenvalue`.
#pragma once

#include "compiler/form/form.h"
#include "runtime/operators/complex_numbers.h"

// The space R, real or complex as the other form's expressions decide. Fails if that has no such
// number.
SpaceSpec given_result_space(Pool *parent, const Given *given, const Form *other);

// Reads the number from the other form's report. Fails unless it is a finite scalar.
double complex given_result_value(Pool *pool, const Given *given, const Form *other,
                                  const json_t *report);
