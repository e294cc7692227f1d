// What Newton's corrections are held against. A correction J^-1 F is the error that is left, in the
// unknowns' own units, so no test here depends on a preconditioner or on how equations are scaled.
// See "When it has converged" in docs/nonlinear.md.
#pragma once

#include "runtime/newton/iterate.h"

// A correction may be this multiple of the tolerance, as the error after it is far smaller.
#define SETTLED 30

// Within this relative correction, Newton's method is sure of its way.
#define NEAR 1e-4

// The response to random rounding errors is one draw, and may fall short of the true one by this.
#define NOISE_MARGIN 100

typedef struct Yardstick Yardstick;

Yardstick *yardstick_create(Pool *pool, const Job *job, const Layout *layout, double rtol);

// A step, by unknown.
typedef struct {
  int count;
  UnknownSizes norms;
  UnknownSizes errors;   // the norms over the scales that they are judged by
  UnknownSizes states;   // the greatest norm of the state: at the start, or after the step
  UnknownSizes greatest; // the greatest change or variation of the whole run, this step included
} Correction;

// Of a step from the iterate.
Correction yardstick_measure(Yardstick *yardstick, const Iterate *iterate, Vec step);

// Notes the last correction of a solve that has converged.
void yardstick_remember(Yardstick *yardstick, const Correction *correction);

// The greatest of the errors, and the greatest correction relative to an unknown that has an error.
double correction_error(const Correction *correction);
double correction_share(const Correction *correction);

// Whether a correction may be rounding alone: some unknown is as good as found, and an unknown
// whose error is above the tolerance has gained little since the correction before.
bool correction_may_be_rounding(const Correction *correction, const Correction *before,
                                double tolerance);

// Counts no error in an unknown whose correction is like `noise`, which rounding alone causes.
void correction_discount(Correction *correction, UnknownSizes noise);

// Whether some unknown that is above the tolerance has a correction under `factor` times the
// greatest of its `count` earlier ones.
bool correction_has_fallen(const Correction *correction, const Correction *earlier, int count,
                           double factor, double tolerance);

// For corrections that have ceased to fall: whether they are slight beside the whole run.
bool correction_is_tolerable(const Correction *correction, double tolerance);
