#include "runtime/newton/advice.h"

// How many of the first, and of the last, residuals are shown.
enum { SHOWN_AT_EACH_END = 6 };

static void write_history(Text *out, NewtonHistory history) {
  for (int i = 0; i < history.count; i++) {
    if (i < SHOWN_AT_EACH_END || i >= history.count - SHOWN_AT_EACH_END)
      text_printf(out, i ? ", %.1e" : "Newton's residuals were %.1e", history.residuals[i]);
    else if (i == SHOWN_AT_EACH_END) text_printf(out, ", ...");
  }
  if (history.count) text_printf(out, ". ");
}

static bool is_still_falling(NewtonHistory history) {
  for (int i = history.count - 1; i > 0 && i > history.count - 4; i--)
    if (!(history.residuals[i] < 0.9 * history.residuals[i - 1])) return false;
  return true;
}

static void write_remedy(Text *out, const Form *form, bool has_moved) {
  if (!has_moved)
    text_printf(out, "If that holds only at the starting state, give another with \"initial\"");
  else if (form->time.step > 0)
    text_printf(out, "The solution may not go on, or time.step may be too long");
  else
    text_printf(out, "There may be no solution. If there is one, start nearer to it with "
                     "\"initial\", or raise the load by degrees with a \"sweep\"");
}

const char *explain_newton(Pool *pool, const Form *form, NewtonHistory history,
                           NewtonTrouble trouble, const char *detail) {
  Text out = text_create(pool);
  write_history(&out, history);
  if (trouble == NEWTON_OUT_OF_STEPS && is_still_falling(history)) {
    text_printf(&out, "They were still falling: raise solver.max_newton_iterations, or start "
                      "nearer with \"initial\"");
    return out.bytes;
  }
  if (trouble == NEWTON_OUT_OF_STEPS) text_printf(&out, "They do not settle. ");
  if (trouble == NEWTON_NO_DESCENT) text_printf(&out, "No part of the last step helped. ");
  if (trouble == NEWTON_NOT_FINITE)
    text_printf(&out, "The residual or its derivative is not finite (NaN or infinite). ");
  if (trouble == NEWTON_BAD_JACOBIAN)
    text_printf(&out, "The linearised problem was refused: %s. ", detail);
  if (trouble == NEWTON_LINEAR_SOLVE) text_printf(&out, "A linear solve failed: %s. ", detail);
  const bool is_at_start =
      history.count <= 1 && trouble != NEWTON_NO_DESCENT && trouble != NEWTON_OUT_OF_STEPS;
  write_remedy(&out, form, !is_at_start);
  return out.bytes;
}
