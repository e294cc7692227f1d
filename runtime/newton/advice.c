#include "runtime/newton/advice.h"

#include <math.h>

// How many of the first residuals are shown, and how many of the last.
enum { SHOWN_AT_EACH_END = 6 };

static void write_history(Text *out, const NewtonRun *run) {
  for (int i = 0; i < run->count; i++) {
    if (i < SHOWN_AT_EACH_END || i >= run->count - SHOWN_AT_EACH_END)
      text_printf(out, i ? ", %.1e" : "Newton's residuals were %.1e", run->residuals[i]);
    else if (i == SHOWN_AT_EACH_END) text_printf(out, ", ...");
  }
  if (run->count) text_printf(out, ". ");
}

static void write_trouble(Text *out, const NewtonRun *run) {
  switch (run->trouble) {
  case NEWTON_OUT_OF_STEPS:
    text_printf(out, run->is_falling ? "They were still falling at the limit on steps"
                                     : "The limit on steps was reached");
    break;
  case NEWTON_NO_DESCENT: text_printf(out, "No part of the last step helped"); break;
  case NEWTON_NOT_FINITE:
    text_printf(out, "The residual or its derivative is not finite (NaN or infinite)");
    break;
  case NEWTON_BAD_JACOBIAN:
    text_printf(out, "The linearised problem was refused: %s", run->detail);
    break;
  case NEWTON_LINEAR_SOLVE: text_printf(out, "A linear solve failed: %s", run->detail); break;
  default: text_printf(out, "They ceased to fall");
  }
}

const char *explain_newton(Pool *pool, const Form *form, const NewtonRun *run, double reached) {
  const bool is_in_time = form->time.step > 0;
  Text out = text_create(pool);
  write_history(&out, run);
  write_trouble(&out, run);
  if (!isnan(reached))
    text_printf(&out,
                ". When the load (the residual at the start) was raised by degrees, solutions were "
                "found up to %.3g%% of it, and "
                "none beyond. %s",
                100 * reached,
                is_in_time ? "The solution may not go on, or time.step may be too long"
                           : "There may be no solution; if there is one, start nearer to it with "
                             "\"initial\"");
  else if (run->trouble == NEWTON_OUT_OF_STEPS)
    text_printf(&out, ": raise solver.max_newton_iterations, or start nearer with \"initial\"");
  else if (run->steps == 0 && !is_in_time)
    text_printf(&out, ". If that holds only at the starting state, give another with \"initial\"");
  return out.bytes;
}
