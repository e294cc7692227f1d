// What the solver must know of a form's coefficients. It is alike on all ranks.
#pragma once

#include "compiler/model/blocks.h"
#include "runtime/operators/coupling_survey.h"

// A mass term is too weak for rounding to resolve below these multiples of alpha / diameter^2.
// Potentials are then treated apart: where it is negligible it counts as zero, and where it is
// faint they get a solve of their own.
typedef struct {
  double negligible, faint; // coefficients; the two are equal if no mass is faint
  double floor;             // what the preconditioner takes for a smaller coefficient
  double phase[2];          // a faint mass over the gauge's, as a complex number
} MassLevels;

typedef struct {
  double length;                        // the side of a cube as wide as the domain
  const CouplingSurvey *cells, *facets; // of the bilinear form as written
  bool is_symmetric;

  // Each equation times its scale gives the balanced form, which is symmetric if any scaling is.
  double row_scales[MAX_FIELDS];
  bool is_self_adjoint, is_positive; // of the balanced form; the second allows a null space
  unsigned influences[MAX_FIELDS];   // the set of fields whose loads reach this one

  MassLevels mass[MAX_FIELDS];
  double eigen_shift; // makes the form positive, if its terms of order zero are all in cells
  double eigen_scale; // about the least eigenvalue of its derivative term
  double eigen_pole;  // of an inverted eigenproblem

  double wavenumber; // the greatest k of a form such as K - k^2 M, or else 0
  double cell_phase; // the greatest k h
} FormProperties;

// Below this, the domain is too small for a wave, and the positive blocks serve.
static inline bool has_waves(const FormProperties *properties) {
  return properties->wavenumber * properties->length > 1;
}

// How strongly the trial field enters the test field's equation, as a coefficient of order zero.
double coupling_strength(const FormProperties *properties, int test_field, int trial_field);

// The same for each field in its own equation, once the others are eliminated.
void field_strengths(const FormProperties *properties, int field_count, double *strengths);

// Whether a boundary term, or a coefficient in some place, far outweighs the field's terms
// elsewhere.
bool is_uneven(const FormProperties *properties, int field);
