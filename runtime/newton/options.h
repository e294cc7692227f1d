// The options of PETSc's SNES that Newton's method follows. It refuses the others.
#pragma once

#include "runtime/problem/job.h"

typedef struct {
  double rtol;
  int max_steps;
  bool monitors, views, gives_reason;
} NewtonOptions;

// The form's own settings hold where no option is given.
NewtonOptions newton_options_read(const Form *form);

// Whether an option that takes no value, such as "-snes_view", is on. Fails if it has one.
bool option_is_on(const char *name);

// Fails if an option with this prefix, such as "ts_", is given and nothing has read it. An option
// that the host program has read for a solver of its own is left alone. `offer` says what works.
void refuse_unread_options(const char *prefix, const char *offer);
