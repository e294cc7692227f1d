#include "runtime/krylov/accuracy.h"

#include <math.h>

// Multiples of rtol. A rough field's error is larger in its values than in its energy, hence the
// wide bound on it. The narrow one holds where an uneven form may be hiding an error, and rounding
// allows. Below the last weight, a field is zero.
#define FIELD_ERROR 30
#define WIDE_FIELD_ERROR 1e3
#define ZERO_FIELD 1e-4

// A field this close to the residual in weight may be nothing but error.
#define ERROR_OVER_RESIDUAL 30

// A round aims this far below its goal, since the residual is only a guide to the errors.
#define MARGIN 0.3

static double allowed_error(const Accuracy *a, double rtol) {
  return (a->is_uneven ? FIELD_ERROR : WIDE_FIELD_ERROR) * rtol;
}

double allowed_backward_error(double rtol) { return WIDE_FIELD_ERROR * rtol; }

static double backward_shortfall(const Accuracy *a, int field, double rtol) {
  return a->backward_errors[field] / allowed_backward_error(rtol);
}

// One field alone has the whole load, and so is never zero.
static double zero_shortfall(const Accuracy *a, int field, double rtol) {
  return a->field_count > 1 ? a->weights[field] / (ZERO_FIELD * rtol) : INFINITY;
}

static bool may_be_zero(const Accuracy *a, int field) {
  return a->field_count > 1 && a->weights[field] <= ERROR_OVER_RESIDUAL * a->residual;
}

static double field_shortfall(const Accuracy *a, int field, double rtol) {
  return fmin(a->errors[field] / allowed_error(a, rtol), zero_shortfall(a, field, rtol));
}

double accuracy_shortfall(const Accuracy *a, double rtol) {
  double worst = a->residual / rtol;
  for (int f = 0; f < a->field_count && !isnan(worst); f++)
    worst = fmax(worst, fmax(field_shortfall(a, f, rtol), backward_shortfall(a, f, rtol)));
  return worst;
}

double accuracy_needed_reduction(const Accuracy *a, double rtol) {
  double shortfall = a->residual / rtol;
  for (int f = 0; f < a->field_count; f++) {
    shortfall = fmax(shortfall, backward_shortfall(a, f, rtol));
    if (field_shortfall(a, f, rtol) <= 1) continue;
    shortfall = fmax(shortfall, may_be_zero(a, f) ? field_shortfall(a, f, rtol)
                                                  : fmin(a->errors[f], 1) / allowed_error(a, rtol));
  }
  return MARGIN / fmax(shortfall, 1);
}

bool accuracy_has_improved(const Accuracy *before, const Accuracy *after, double rtol) {
  return after->residual <= before->residual / 2 ||
         accuracy_shortfall(after, rtol) <= accuracy_shortfall(before, rtol) / 2;
}

int accuracy_find_spoilt_field(const Accuracy *a, double rtol) {
  for (int f = 0; f < a->field_count; f++)
    if (backward_shortfall(a, f, rtol) > 1 ||
        (field_shortfall(a, f, rtol) > 1 && !(a->errors[f] <= WIDE_FIELD_ERROR * rtol) &&
         !may_be_zero(a, f)))
      return f;
  return -1;
}
