// A slow, unfactorised evaluation of basis functions and integrals, with pullbacks of its own, by
// which the generated kernels are judged.
#pragma once

#include "compiler/element/interval.h"
#include "runtime/operators/integral.h"

// A field and its grad, curl or div, in physical space. In 2D only H1, Hcurl and L2 are known.
typedef struct {
  double part[2][3];
} Jet;

typedef struct {
  const Element *element;
  Matrix s[MAX_DIM], slope[MAX_DIM], r[MAX_DIM];
  MappedPoint point;
} PlainPoint;

PlainPoint plain_point(Pool *pool, const Space *space, const Interval *interval, int cell,
                       const double *xi);
Jet plain_basis(const PlainPoint *at, int position);
Jet plain_field(const PlainPoint *at, const double *coefficients);

// result = the bilinear form's action on `known`, for a problem on one rank.
void plain_action(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                  const State *known, double *result);
