#include "runtime/krylov/accuracy.h"

#include <float.h>
#include <math.h>

// Multiples of rtol. A rough field's error is larger in its values than in its energy, hence the
// wide bound on it. The narrow bound holds where an uneven form may be hiding an error, and
// rounding allows. A field under ZERO_FIELD times rtol of the solution counts as zero.
#define FIELD_ERROR 30
#define WIDE_FIELD_ERROR 1e3
#define ZERO_FIELD 1e-4

// A round aims this far below its goal, since the residual is only a guide to the errors.
#define MARGIN 0.3

double allowed_error(double rtol) { return fmin(WIDE_FIELD_ERROR * rtol, sqrt(rtol)); }
double allowed_backward_error(double rtol) { return WIDE_FIELD_ERROR * rtol; }

static double wanted_error(const Accuracy *a) {
  return fmin(a->is_uneven ? FIELD_ERROR * a->rtol : INFINITY, allowed_error(a->rtol));
}

static double ratio(double error, double size) { return error == 0 ? 0 : error / size; }

// Where an unknown is far smaller in one material than in all, its error there only has to be
// negligible beside the whole. A constant offset does not count in its size, as far as rounding
// allows.
void accuracy_set_errors(Accuracy *a, const Sizes *error, double factor, const Sizes *solution,
                         const Sizes *state) {
  for (int u = 0; u < a->unknown_count; u++) {
    const double whole = solution->whole[u], harmless = a->rtol * whole,
                 varying = fmax(solution->variation[u], ZERO_FIELD) * whole,
                 negligible = a->trusts_cycle ? a->rtol * varying : ZERO_FIELD * harmless;
    a->errors[u] = a->lasting_errors[u] = isfinite(factor * error->whole[u]) ? 0 : INFINITY;
    for (int m = 0; m < MATERIAL_COUNT; m++) {
      const double own = factor * error->by_material[u][m], size = solution->by_material[u][m];
      if (state && own <= DBL_EPSILON * state->by_material[u][m]) continue;
      const double lasting_size =
          size <= ALL_ERROR * own ? whole : fmax(size, harmless / allowed_error(a->rtol));
      a->errors[u] =
          fmax(a->errors[u], ratio(own, fmax(fmin(size, varying), negligible / wanted_error(a))));
      a->lasting_errors[u] = fmax(a->lasting_errors[u], ratio(own, lasting_size));
    }
  }
}

static double backward_shortfall(const Accuracy *a, int u) {
  return a->backward_errors[u] / allowed_backward_error(a->rtol);
}

// One unknown alone has the whole load, and so is never zero.
static double zero_shortfall(const Accuracy *a, int u) {
  return a->unknown_count > 1 ? a->weights[u] / (ZERO_FIELD * a->rtol) : INFINITY;
}

static bool may_be_zero(const Accuracy *a, int u) {
  return a->unknown_count > 1 && a->weights[u] <= ALL_ERROR * a->residual;
}

static double own_shortfall(const Accuracy *a, int u) {
  return fmin(a->errors[u] / wanted_error(a), zero_shortfall(a, u));
}

double accuracy_shortfall(const Accuracy *a) {
  double worst = a->residual / a->rtol;
  if (isnan(worst)) return worst;
  for (int u = 0; u < a->unknown_count; u++)
    worst = fmax(worst, fmax(own_shortfall(a, u), backward_shortfall(a, u)));
  return worst;
}

double accuracy_needed_reduction(const Accuracy *a) {
  double shortfall = a->residual / a->rtol;
  for (int u = 0; u < a->unknown_count; u++) {
    shortfall = fmax(shortfall, backward_shortfall(a, u));
    if (own_shortfall(a, u) <= 1) continue;
    shortfall = fmax(shortfall, may_be_zero(a, u) ? own_shortfall(a, u)
                                                  : fmin(a->errors[u], 1) / wanted_error(a));
  }
  return MARGIN / fmax(shortfall, 1);
}

bool accuracy_has_improved(const Accuracy *before, const Accuracy *after) {
  return after->residual <= before->residual / 2 ||
         accuracy_shortfall(after) <= accuracy_shortfall(before) / 2;
}

int accuracy_find_spoilt_unknown(const Accuracy *a) {
  for (int u = 0; u < a->unknown_count; u++)
    if (backward_shortfall(a, u) > 1 ||
        (own_shortfall(a, u) > 1 && !(a->lasting_errors[u] <= allowed_error(a->rtol)) &&
         !may_be_zero(a, u)))
      return u;
  return -1;
}
