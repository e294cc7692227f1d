// The weights of a form's auxiliary operator: the diagonals of the weighted mass matrices of
// k-forms and of (k + 1)-forms, in the broken basis, on every cell and facet that this rank sees.
#pragma once

#include "runtime/operators/discretisation.h"

// A facet, as the low end of the last axis of one of its cells.
typedef struct {
  int cell;
  Frame frame;
} CellFacet;

// Each pair of arrays is for the values, and then for the derivative. NULL stands for zero.
typedef struct {
  const double *cells[2]; // [cell][position]
  int size[2];
  // The terms on facets weigh traces, in each facet's own broken basis.
  int facet_count;
  const CellFacet *facets;
  const double *traces[2];      // [facet][trace coefficient]
  const int *trace_position[2]; // of each trace coefficient, in the cell seen in the facet's frame
  int trace_size[2];
  // Cells whose weights agree to rounding, on their facets too, are of one class and share factors.
  const int *cell_class;
  const int *class_cell; // by class: its first cell
  int class_count;
} Diagonals;

// Fails if a coefficient is not finite.
Diagonals assemble_diagonals(Pool *pool, const Discretisation *discretisation, FormKind form_kind,
                             int field);

// The diagonals of the form (beta d phi, d psi) on the potentials.
Diagonals potential_diagonals(Diagonals diagonals);

// The mean of one component's weights, among those of a cell.
double component_mean(const Element *element, const double *weights, int component);

// Fails, naming the coefficient that makes a field's block infinite or NaN.
_Noreturn void fail_block_not_finite(Pool *pool, const Discretisation *discretisation, int field);
