#include "runtime/accuracy/extrapolate.h"

#include <math.h>

// The model's error is multiplied by this, as a result seldom follows the guide exactly.
#define SAFETY 3.0

// Where the changes do not fall, the error is taken to be this many times the last.
#define LONGEST_TAIL 100.0

// (g_j^a - g_(j+1)^a) / g_last^a, which is the model's change after stage j over its last error.
static double model_change(const Convergence *c, int stage, double order) {
  const double last = c->guides[c->count - 1];
  return pow(c->guides[stage] / last, order) - pow(c->guides[stage + 1] / last, order);
}

// The order at which the model's changes after two stages have the ratio of the true changes. The
// model's ratio falls as the order grows.
static double fitted_order(const Convergence *c, int earlier, int later) {
  enum { BISECTIONS = 20 };
  double low = 0, high = c->greatest_order;
  for (int i = 0; i < BISECTIONS; i++) {
    const double order = (low + high) / 2;
    if (c->changes[earlier] * model_change(c, later, order) >=
        c->changes[later] * model_change(c, earlier, order))
      low = order;
    else high = order;
  }
  return low;
}

Extrapolation extrapolate(Convergence convergence) {
  const Convergence *c = &convergence;
  if (c->count < FEWEST_STAGES) return (Extrapolation){INFINITY, c->greatest_order};
  const int last = c->count - 2;
  const double change = c->changes[last], before = c->changes[last - 1];
  if (!isfinite(before)) return (Extrapolation){INFINITY, c->greatest_order};
  if (before <= c->noise) return (Extrapolation){before, c->greatest_order};
  double order = fitted_order(c, last - 1, last);
  if (last >= 2) order = fmin(order, fitted_order(c, last - 2, last));
  if (order == 0) return (Extrapolation){LONGEST_TAIL * before, 0};
  const double error =
      fmax(change / model_change(c, last, order), before / model_change(c, last - 1, order));
  return (Extrapolation){fmin(SAFETY * error, LONGEST_TAIL * before), order};
}
