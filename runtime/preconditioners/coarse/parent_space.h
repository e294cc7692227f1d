// The lowest spaces on the tetrahedra of a split mesh: the linear functions, and Whitney's forms.
// They have a tenth to a twentieth of the DOFs of degree 1 on the cells.
#pragma once

#include "runtime/spaces/state.h"

// Collective. The map from the tetrahedra's spaces to those of a layout of degree 1. It keeps each
// form's integrals over the cells' entities, and so commutes with the derivative. Returns NULL if
// the mesh has no parents, a field is in L2, or none of their DOFs is free.
Mat parent_interpolation(Pool *pool, const Layout *layout);

// P^T A P
Mat galerkin_product(Pool *pool, Mat matrix, Mat embedding);
