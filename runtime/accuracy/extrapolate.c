#include "runtime/accuracy/extrapolate.h"

#include <math.h>

// The model's error is multiplied by this, as a result seldom follows the guide exactly.
#define SAFETY 3.0

// A result's error may be the square of the fields', and is no higher a power.
#define GREATEST_ORDER 2.0

// The cautious error of an integral is at least this share of its last change. That of a pointwise
// result is at least the whole change.
#define LEAST_SHARE 0.05

// The cautious error is at most this many times the likely one.
#define MOST_CAUTION 30.0

// A part of the error that falls fast can hide one that falls slowly. So the error is at least
// twice what the slow part would leave if it had made the whole change, within this many times the
// model's.
#define HIDDEN_SAFETY 7.0

// No error keeps up this order. A stage that shows it has gained little, as an odd degree does for
// an even solution, and keeps the error of the stage before.
#define LUCKY_ORDER 3.0

// Where the changes do not fall, the error is taken to be this many times their size.
#define LONGEST_TAIL 100.0

// (g_j^a - g_(j+1)^a) / g_last^a, which is the model's change after stage j over its last error.
static double model_change(const Convergence *c, int stage, double order) {
  const double last = c->guides[c->count - 1];
  return pow(c->guides[stage] / last, order) - pow(c->guides[stage + 1] / last, order);
}

// Whether the change falls from one stage to a later one at least as the model's does.
static bool keeps_order(const Convergence *c, int earlier, int later, double order) {
  return c->changes[earlier] * model_change(c, later, order) >=
         c->changes[later] * model_change(c, earlier, order);
}

static double fitted_order(const Convergence *c, int earlier, int later) {
  enum { BISECTIONS = 20 };
  double low = 0, high = GREATEST_ORDER;
  for (int i = 0; i < BISECTIONS; i++) {
    const double order = (low + high) / 2;
    if (keeps_order(c, earlier, later, order)) low = order;
    else high = order;
  }
  return low;
}

static double with_safety(const Convergence *c, double model) {
  const double hidden = 2 * c->changes[c->count - 2] * c->slow_fall / (1 - c->slow_fall);
  return fmax(SAFETY * model, fmin(HIDDEN_SAFETY * model, hidden));
}

static double cautious_error(const Convergence *c, double order) {
  const int last = c->count - 2;
  const double change = c->changes[last], before = c->changes[last - 1];
  const bool is_lucky = !c->is_pointwise && keeps_order(c, last - 1, last, LUCKY_ORDER);
  if (is_lucky) order = fmin(order, 1); // such a change says nothing of the order
  double model =
      fmax(change / model_change(c, last, order), before / model_change(c, last - 1, order));
  if (is_lucky) model *= pow(c->guides[last] / c->guides[last + 1], order);
  return fmax(fmin(with_safety(c, model), LONGEST_TAIL * before),
              (c->is_pointwise ? 1 : LEAST_SHARE) * change);
}

Extrapolation extrapolate(Convergence convergence) {
  const Convergence *c = &convergence;
  const int last = c->count - 2;
  const double cap = c->is_pointwise ? 1 : GREATEST_ORDER,
               before = c->count < FEWEST_STAGES ? INFINITY : c->changes[last - 1];
  if (isinf(before) || before <= c->noise) return (Extrapolation){before, before, cap};
  const double last_order = fitted_order(c, last - 1, last);
  double order = fmin(cap, last_order);
  if (last >= 2) order = fmin(order, fitted_order(c, last - 2, last));
  if (order == 0) return (Extrapolation){LONGEST_TAIL * before, LONGEST_TAIL * before, 0};
  const double cautious = cautious_error(c, order),
               likely = with_safety(c, c->changes[last] / model_change(c, last, last_order));
  return (Extrapolation){fmin(cautious, fmax(likely, cautious / MOST_CAUTION)), cautious, order};
}
