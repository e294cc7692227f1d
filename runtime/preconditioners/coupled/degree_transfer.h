// The embedding E of spaces of a lower degree in a layout's own, applied cell by cell.
#pragma once

#include "runtime/operators/integral.h"

// Between the elements of two degrees, on arrays [position][lane].
typedef struct {
  Element coarse, fine;
  int lanes;
  Matrix up[2], down[2]; // of the s and of the r basis; the second are the transposes
  double *work[2];
} ElementTransfer;

const ElementTransfer *element_transfer_create(Pool *pool, Element coarse, Element fine, int lanes);
void element_prolong(const ElementTransfer *transfer, const double *coarse, double *fine);
void element_restrict(const ElementTransfer *transfer, const double *fine, double *coarse);

// The image of one coarse basis function, in every lane.
void element_prolong_basis(const ElementTransfer *transfer, int position, double *fine);

typedef struct {
  Layout coarse, fine;
  const ElementTransfer *elements[MAX_FIELDS];
  State coarse_in, fine_in, coarse_out, fine_out;
  Vec shares, work; // the first is 1 over the number of cells that have each fine DOF
  double *coarse_cells, *fine_cells;
} DegreeTransfer;

// The field of the highest degree gets `degree`, and the others keep their distance from it.
DegreeTransfer *degree_transfer_create(Pool *pool, const Layout *fine, int degree);

// Between given spaces, whose elements may be the same and whose constraints may differ.
DegreeTransfer *degree_transfer_between(Pool *pool, const Layout *coarse, const Layout *fine);

// fine = E coarse, and coarse = E^T fine.
void degree_prolong(DegreeTransfer *transfer, Vec coarse, Vec fine);
void degree_restrict(DegreeTransfer *transfer, Vec fine, Vec coarse);
