// Finds the forms that a Bloch factor makes complex. The mesh decides that, and a form is read
// before its mesh, so such a form is read again with the key "complex".
#pragma once

#include "runtime/problem/job.h"

// Collective. Returns the source's document with that key added, to itself or to the settings of
// the forms that it is given; or NULL if none needs it. One complex factor makes a whole sweep
// complex, so that its rows are alike and share their kernels.
json_t *with_complex_forms(Context *context, const Job *job, FormSource source);
