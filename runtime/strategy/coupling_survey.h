// The sizes, the symmetry and the sign of a bilinear integrand, over all its quadrature points.
#pragma once

#include "compiler/model/couplings.h"
#include "runtime/operators/complex_numbers.h"
#include "runtime/operators/points.h"
#include "runtime/strategy/range.h"

typedef struct {
  Range size[MAX_SLOTS][MAX_SLOTS];        // [test][trial], as coupling_size()
  Range mean[MAX_SLOTS];                   // as coupling_mean()
  Range agreement[MAX_FIELDS][MAX_FIELDS]; // the sign of an entry times its mirror image
} CouplingRanges;

typedef struct {
  CouplingRanges ranges;
  bool is_symmetric;
  bool is_semidefinite; // but for rounding; never without symmetry
} CouplingSurvey;

// What multiplies each equation, before symmetry and sign are judged.
typedef struct {
  const double *scales;        // by field
  const double complex *turns; // by real part; see equations_plan.h; may be NULL
} RowFactors;

typedef struct {
  Expr integrand;
  bool on_facets;
  const char *place;
  const RowFactors *factors; // may be NULL
} SurveyedForm;

// Collective. Fails, naming the coefficient or else the form's place, on a value that is not
// finite.
const CouplingSurvey *survey_couplings(Pool *pool, const Constants *constants, Team *team,
                                       SurveyedForm form);

// The same for the model's bilinear form, in cells or on facets.
const CouplingSurvey *survey_bilinear(Pool *pool, const Constants *constants, Team *team,
                                      bool on_facets, const RowFactors *factors);

static inline double greatest_size(const CouplingSurvey *survey, int test_slot, int trial_slot) {
  return range_size(survey->ranges.size[test_slot][trial_slot]);
}
