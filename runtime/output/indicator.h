// Measures from a solution alone how well each cell resolves it.
//
// On each cell, an unknown u and its derivative du are expanded in Legendre polynomials. The tail
// is the terms of degree p - 1 or more along some axis, which a resolved field hardly needs. All
// sizes are squares of the norm |du|^2 + |u|^2 / l^2, where l is a quarter of the mesh's diameter.
#pragma once

#include "runtime/operators/integral.h"

// How an unknown varies along the axis that crosses one facet of a cell.
typedef struct {
  double inside;   // the size in the cell of the part that varies along that axis
  double on_facet; // what that size would be if the part kept its values on the facet throughout
} Variation;

typedef struct {
  double whole, tail;
  Variation facets[2 * MAX_DIM];
} CellSpectrum;

// Of one unknown, by owned cell. It is zero where the unknown does not live.
const CellSpectrum *cell_spectra(Pool *pool, const Discretisation *discretisation,
                                 const State *state, int unknown);

// Collective. By owned cell: the root of the sum, over the unknowns, of the cell's tail over the
// unknown's size on the whole mesh.
const double *error_indicator(Pool *pool, const Discretisation *discretisation, const State *state);
