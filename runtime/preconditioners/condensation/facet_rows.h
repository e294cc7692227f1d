// The auxiliary operator's terms on facets, as a weighted sum of squared rows: the coefficients of
// the traces of u and of du in each facet's broken basis. They touch the facet's own DOFs alone, so
// they add to the Schur complement as they are, and may outweigh the cells by any factor.
#pragma once

#include "runtime/operators/diagonals.h"

typedef struct {
  int dof; // in a local array
  double coefficient;
} FacetTerm;

// Only rows with a weight are kept, and only their terms in free DOFs.
typedef struct {
  int *first_row;  // by cell, with one more at the end
  int *first_term; // by row, likewise
  double *weight;  // by row
  FacetTerm *terms;
} FacetRows;

// NULL when this rank sees no such term.
const FacetRows *facet_rows_create(Pool *pool, const Space *space, Diagonals diagonals);

// r -= F x on local arrays, with F the rows of the cells before `end_cell`.
void facet_rows_subtract(const FacetRows *rows, int end_cell, const double *x, double *r);
